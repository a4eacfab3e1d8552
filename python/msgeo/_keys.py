"""What the classes in `msgeo.tables` share: conversion to and from a scene's plain data."""

from __future__ import annotations

import dataclasses
import datetime
import difflib
import os
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, SupportsFloat, TypeAlias

from msgeo._native import Formula

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Number: TypeAlias = SupportsFloat | str | Formula
"""A number, or a formula as text or built with operators."""
Numbers: TypeAlias = "Sequence[Number] | NDArray[Any]"
Array: TypeAlias = "ArrayLike | str"
"""An array, or the text that a scene file holds for one."""
Path: TypeAlias = str | os.PathLike[str]


@dataclasses.dataclass(repr=False)
class Keys:
    """One table of a scene. `None` leaves a key at its default; nothing is checked until a `Scene`
    is made of it."""

    # Hidden from type checkers, which would otherwise allow any attribute.
    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: object) -> None:
            known = [key.name for key in dataclasses.fields(self)]
            if name not in known:
                remedy = suggest(name, known)
                raise AttributeError(f"{type(self).__name__} has no key `{name}`; {remedy}")
            super().__setattr__(name, value)

    def _given(self) -> dict[str, Any]:
        def is_given(key: dataclasses.Field[Any], value: Any) -> bool:
            is_collection = key.default_factory is not dataclasses.MISSING
            return value is not None and not (is_collection and value in ([], {}))

        pairs = ((key, getattr(self, key.name)) for key in dataclasses.fields(self))
        return {key.name: value for key, value in pairs if is_given(key, value)}

    def to_dict(self) -> dict[str, Any]:
        """As `tomllib` would read it from a scene file."""
        table: dict[str, Any] = plain({"type": getattr(self, "type", None), **self._given()})
        return table

    def __repr__(self) -> str:
        keys = ", ".join(f"{name}={value!r}" for name, value in self._given().items())
        return f"{type(self).__name__}({keys})"


def suggest(name: str, known: Sequence[str]) -> str:
    nearest = difflib.get_close_matches(name, known, n=1)
    return f"did you mean `{nearest[0]}`?" if nearest else f"use one of: {', '.join(known)}"


def plain(value: Any) -> Any:
    """With only dictionaries, lists, text and numbers in it."""
    if isinstance(value, Keys):
        return value.to_dict()
    if isinstance(value, Formula):
        return value.plain()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, Mapping):
        given = {key: member for key, member in value.items() if member is not None}
        return {key: _plain_member(key, member) for key, member in given.items()}
    if hasattr(value, "dtype") and hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [plain(item) for item in value]
    return value


def _plain_member(key: str, value: Any) -> Any:
    # A user may also give this name to a parameter or a table, but those are never arrays.
    is_array = getattr(value, "ndim", 0) > 0 or isinstance(value, list | tuple)
    if key == "data" and is_array:
        from msgeo import _arrays

        return _arrays.as_text(value)
    return plain(value)


def typed(value: Any, hint: str) -> Any:
    """Plain data with classes for its tables. `hint` is the annotation of the key that holds it."""
    if isinstance(value, list):
        return [typed(item, hint) for item in value]
    if not isinstance(value, dict):
        return value
    if hint.startswith("dict["):
        return {name: typed(item, hint.removeprefix("dict[")) for name, item in value.items()}
    classes = [kind for kind in Keys.__subclasses__() if kind.__module__ == "msgeo.tables"]
    tagged = [kind for kind in classes if getattr(kind, "type", "") == value.get("type")]
    named = [kind for kind in classes if kind.__name__ in re.findall(r"\w+", hint)]
    kind = (tagged or named)[0]
    hints = {key.name: str(key.type) for key in dataclasses.fields(kind)}
    return kind(**{name: typed(item, hints[name]) for name, item in value.items() if name in hints})
