"""What goes wrong. Each message names the file, the place and the remedy."""


class Error(RuntimeError):
    """A call failed, as for want of a Vulkan driver or of room on a disk."""

    __module__ = "msgeo"


class InputError(Error, ValueError):
    """A scene, a file, an array or an option is wrong."""

    __module__ = "msgeo"


class ResultWarning(UserWarning):
    """A reason to doubt a result."""

    __module__ = "msgeo"
