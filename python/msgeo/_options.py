"""Keywords that several calls share. What is absent or `None` keeps its default."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from msgeo._keys import Path, suggest

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class DeviceOptions(TypedDict, total=False):
    device: str | None
    backend: Literal["auto", "rt", "compute"] | None


class RenderOptions(DeviceOptions, total=False):
    max_depth: int | Literal["none"] | None
    transport: Literal["auto", "exact"] | None
    seed: int | None
    stepping: str | None
    aov: Literal["depth", "normal", "steps"] | None
    denoise: bool
    electron: bool
    exposure: float | None
    tone_map: Literal["linear", "filmic"] | None
    time_limit: float | None


class FileOptions(RenderOptions, total=False):
    layers: bool
    resume: bool
    shard: tuple[int, int] | None
    turntable: bool
    zoom: float | None
    frames: int | None


class ScanOptions(TypedDict, total=False):
    voxel: float | Sequence[float] | None
    unit: Literal["m", "cm", "mm", "um", "nm", "in"] | None
    crop: str | Sequence[Sequence[int | None]] | None
    mask: Literal["cylinder", "auto"] | Path | ArrayLike | None
    inset: float | None
    flatten: bool
    filter: Literal["median", "gaussian"] | None
    passes: int | None
    phases: int | None
    threshold: float | Sequence[float] | None
    solid: Literal["bright", "dark"] | int | Sequence[int] | None
    channel: int | None
    frame: int | None
    array: str | None
    shape: Sequence[int] | None
    dtype: str | None


class FitOptions(TypedDict, total=False):
    time_limit: float | None
    seed: int
    output: Path | None
    in_place: bool
    report: Path | None


class SearchOptions(FitOptions, total=False):
    optimizer: Literal["auto", "cma-es", "powell", "basin-hopping", "shgo"]
    loss: Literal["least-squares", "fourier", "fourier-amplitude", "statistics"]


class SampleFitOptions(SearchOptions, total=False):
    network: Literal["siren", "mlp"] | None
    width: int | None
    layers: int | None
    steps: int | None


class ImageFitOptions(SearchOptions, DeviceOptions, total=False):
    pixel: float | None
    unit: Literal["m", "cm", "mm", "um", "nm", "in"] | None
    crop: str | Sequence[Sequence[int | None]] | None
    fixed_camera: bool


class ScanFitOptions(FitOptions, ScanOptions, total=False):
    pass


NO_DEPTH_LIMIT = 2**32 - 1


def gather(shared: Mapping[str, Any], kind: type, **own: object) -> dict[str, Any]:
    """All of a call's options, of which the `shared` ones must belong to `kind`."""
    known = [*own, *kind.__annotations__]
    for name in shared.keys() - known:
        raise TypeError(f"there is no option `{name}`; {suggest(name, known)}")
    options = {**shared, **own}
    if options.get("max_depth") == "none":
        options["max_depth"] = NO_DEPTH_LIMIT
    if isinstance(options.get("voxel"), numbers.Real):
        options["voxel"] = [options["voxel"]] * 3
    if isinstance(options.get("device"), int):
        options["device"] = str(options["device"])
    return _for_a_scan(options)


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | os.PathLike)


def _for_a_scan(options: dict[str, Any]) -> dict[str, Any]:
    """With the keywords that take several forms as the compiled code takes them."""
    if isinstance(options.get("solid"), numbers.Integral):
        options["solid"] = [options["solid"]]
    for one, several in [("threshold", "thresholds"), ("solid", "solid_phases")]:
        if _is_list(options.get(one)):
            options[several] = options.pop(one)
    if _is_list(options.get("crop")) and all(map(_is_list, options["crop"])):
        ranges = (("" if end is None else str(end) for end in ends) for ends in options["crop"])
        options["crop"] = ",".join(map(":".join, ranges))
    if _is_list(options.get("mask")):
        from msgeo import _arrays

        options["mask"] = _arrays.mask(options["mask"])
    return options
