"""Joins a call to its class in `msgeo._options`, which lists and explains its keywords."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from msgeo._keys import suggest

Call = TypeVar("Call", bound=Callable[..., object])


def takes(kind: type) -> Callable[[Call], Call]:
    """Shows the keywords of `kind` in a call's docstring and signature, for `help`."""

    def describe(call: Any) -> Any:
        call.__doc__ = "\n\n".join(inspect.cleandoc(it.__doc__ or "") for it in (call, kind))
        signature = inspect.signature(call)
        parameters = [it for it in signature.parameters.values() if it.kind != it.VAR_KEYWORD]
        for name, hint in kind.__annotations__.items():
            written = hint.__forward_arg__
            default = False if written == "bool" else None
            keyword = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            parameters.append(keyword.replace(annotation=written))
        call.__signature__ = signature.replace(parameters=parameters)
        return call

    return describe


def gather(keywords: Mapping[str, Any], kind: type, **positional: object) -> dict[str, Any]:
    """All of a call's options, for the compiled code. The `keywords` must belong to `kind`."""
    for name in keywords.keys() - kind.__annotations__.keys():
        known = [*positional, *kind.__annotations__]
        raise TypeError(f"there is no option `{name}`; {suggest(name, known)}")
    options = {**keywords, **positional}
    mask = options.get("mask")
    if isinstance(mask, Iterable) and not isinstance(mask, str | os.PathLike):
        from msgeo import _arrays

        options["mask"] = _arrays.mask(mask)
    return options
