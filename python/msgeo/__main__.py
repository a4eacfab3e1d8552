"""The `msgeo-vk` command."""

import signal
import sys

from msgeo import _native


def main() -> int:
    """Runs the command line, and gives its exit status."""
    # Python's own handler would only take note, and leave Ctrl-C waiting for the command to end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["msgeo-vk", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
