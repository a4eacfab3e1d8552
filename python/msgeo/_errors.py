"""Errors and warnings. Each has a code for programs, and a message and remedies for people."""

from __future__ import annotations

from collections.abc import Iterable


class _Diagnostic(Exception):
    """`str` gives the message followed by the remedies."""

    code: str = "failed"
    """The kind of trouble, such as `invalid_option`. Codes stay the same between releases."""
    message: str
    """What happened, and where."""
    remedies: list[str]
    """What the user can do about it."""

    def __init__(
        self,
        *args: object,
        code: str | None = None,
        message: str | None = None,
        remedies: Iterable[str] = (),
    ) -> None:
        super().__init__(*args)
        self.code = code or self.code
        self.message = str(self) if message is None else message
        self.remedies = list(remedies)


class Error(_Diagnostic, RuntimeError):
    """A call failed, for example because there is no Vulkan driver or a disk is full."""

    __module__ = "msgeo"


class InputError(Error, ValueError):
    """A scene, a file, an array or an option is wrong."""

    __module__ = "msgeo"
    code = "invalid_input"


class ResultWarning(_Diagnostic, UserWarning):
    """A reason to doubt a result."""

    __module__ = "msgeo"
    code = "warning"


def input_error(code: str, message: str, remedy: str) -> InputError:
    return InputError(f"{message}; {remedy}", code=code, message=message, remedies=[remedy])
