"""Arrays in any order and of any numeric type, as the compiled code takes them."""

from __future__ import annotations

import base64
import io
import os
import zlib
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from msgeo import _native
from msgeo._errors import InputError, input_error
from msgeo._listen import Listener

Scalar = TypeVar("Scalar", bound=np.generic)


def _invalid(message: str, remedy: str) -> InputError:
    return input_error("invalid_array", message, remedy)


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def numeric(values: object, what: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise _invalid(f"{what}: some values are masked", "fill them, or leave them out")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{what}: {error}", code="invalid_array") from error
    if array.dtype.kind not in "biuf":
        raise _invalid(f"{what}: cannot use values of type {array.dtype}", "give real numbers")
    return array


def packed(array: NDArray[Any], dtype: type[Scalar]) -> NDArray[Scalar]:
    return np.require(array, dtype, ["C", "A", "E"])


def titles(values: object) -> list[str] | None:
    """Those of a data frame's columns or of a structured array's fields, if they are words."""
    names = getattr(getattr(values, "dtype", None), "names", None)
    if names is None:
        names = getattr(values, "column_names", getattr(values, "columns", ()))
    return list(names) if any(isinstance(name, str) for name in names) else None


def rows(
    values: Any,
    what: str,
    columns: str,
    scene: _native.Scene | None,
    named: object = None,
) -> NDArray[np.float64]:
    """With one entry along the last axis for each of the comma-separated `columns`.

    Where they have titles, they are found by those, and their lengths put in the scene's unit.
    """
    if own := titles(values):
        wanted, keywords = columns.split(", "), {"columns": named}
        with Listener(False) as listener:
            found = _native.find_columns([*map(str, own)], wanted, scene, keywords, listener)
        picked = [packed(numeric(values[own[at]], what), np.float64) * by for at, by in found]
        values = np.stack(picked, axis=-1)
    array, width = numeric(values, what), columns.count(",") + 1
    if array.shape[-1:] != (width,):
        remedy = "transpose it" if array.shape[:1] == (width,) else "give one row for each entry"
        shape = array.shape
        raise _invalid(f"{what}: the shape is {shape}, not N × {width} ({columns})", remedy)
    return packed(array, np.float64)


def scan(values: object) -> object:
    """A path as it is, or an array's shape, the name of its type, and its bytes."""
    if is_path(values):
        return values
    array = numeric(values, "the scan")
    kind, size = array.dtype.kind.replace("b", "u"), min(array.dtype.itemsize, 8)
    levels = np.ascontiguousarray(array, f"<{kind}{size}")
    return list(array.shape), f"{kind}{8 * size}", levels.reshape(-1).view(np.uint8)


def as_text(values: object) -> str:
    """As a scene holds it: an NPY file, compressed with zlib, in Base64."""
    array, file = numeric(values, "the data"), io.BytesIO()
    np.save(file, np.ascontiguousarray(array, np.float32 if array.dtype.kind == "f" else None))
    return base64.b64encode(zlib.compress(file.getbuffer(), 2)).decode()


def mask(values: object) -> tuple[list[int], bytes]:
    """Its size along x, y and z, and a byte for each voxel."""
    array = numeric(values, "the mask")
    if array.ndim not in (2, 3):
        raise _invalid(f"the mask's shape is {array.shape}", "give one of (z, y, x) or (y, x)")
    return [*array.shape[::-1], 1][:3], (array != 0).tobytes()


def picture(values: object) -> tuple[NDArray[np.float32], bool]:
    """Linear RGB, and whether it was made for a display, as integers are taken to be."""
    array = numeric(values, "the picture")
    pixels = array[..., np.newaxis] if array.ndim == 2 else array
    if pixels.ndim != 3 or pixels.shape[2] not in (1, 3, 4):
        remedy = "give rows × columns, or rows × columns × 3"
        raise _invalid(f"an array of shape {array.shape} is not a picture", remedy)
    pixels = np.broadcast_to(pixels[..., :3], (*pixels.shape[:2], 3))
    if array.dtype.kind == "f":
        return packed(pixels, np.float32), False
    if array.dtype.kind != "u" or array.dtype.itemsize > 2:
        remedy = "give linear floats, or sRGB as uint8 or uint16"
        raise _invalid(f"the picture is of type {array.dtype}", remedy)
    srgb = pixels / np.iinfo(array.dtype).max
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    return packed(linear, np.float32), True
