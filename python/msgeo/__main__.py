"""The `msgeo-vk` command."""

import os
import signal
import sys

from msgeo import _native


def main() -> int:
    """Runs the command line, and gives its exit status."""
    # Python's own handler would only take note, and leave Ctrl-C waiting for the command to end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    words = ["msgeo-vk", *sys.argv[1:]]
    os.environ.update(_native.command_environment(words))
    return _native.main(words)


if __name__ == "__main__":
    sys.exit(main())
