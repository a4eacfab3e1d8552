"""Finds a model's ranged parameters from field samples, a picture, a scan or wanted properties."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from msgeo import _native
from msgeo._errors import input_error
from msgeo._keys import Path
from msgeo._keywords import gather, takes
from msgeo._listen import Listener, Watcher
from msgeo._options import ImageFitOptions, SampleFitOptions, ScanFitOptions, TargetFitOptions
from msgeo._scene import Scene, report

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack


@dataclass(frozen=True)
class Fit:
    """The best model found."""

    scene: Scene = field(repr=False)
    """The model with its fitted values."""
    parameters: dict[str, float]
    """Those values."""
    residual: float
    """The RMS difference from the data, divided by their spread; for statistics, their mismatch."""
    family: str | None
    """For a scan or a micrograph, the kind of model that was chosen."""
    report: dict[str, Any] = field(repr=False)
    """The keys of `fit --json`."""
    history: list[list[float]] = field(repr=False)
    """Seconds and loss, at each improvement."""
    verdict: str | None = None
    """`good` or `poor`. The report's `reasons` say why."""
    runners_up: list[tuple[str, Scene]] = field(default_factory=list, repr=False)
    """The next best families, with their names, if they were asked for."""


def _wrapped(scene: _native.Scene) -> Scene:
    return Scene._of(lambda _: scene)


def _native_model(model: Scene | None) -> _native.Scene | None:
    if not isinstance(model, Scene | None):
        message = f"the model is a {type(model).__name__}"
        raise input_error("invalid_argument", message, "give a Scene, after the data")
    return None if model is None else model._native


def _fit(
    kind: str, data: object, model: Scene | None, given: Mapping[str, object], progress: Watcher
) -> Fit:
    native = _native_model(model)
    with Listener(progress) as listener:
        scene, text, history, others = _native.fit(kind, data, native, given, listener)
    keys = report(text)
    values, family = keys["parameters"], keys.get("family")
    runners_up = [(name, _wrapped(other)) for name, other in others]
    residual, verdict = keys["residual"], keys["verdict"]
    return Fit(_wrapped(scene), values, residual, family, keys, history, verdict, runners_up)


@takes(SampleFitOptions)
def fit_samples(
    samples: ArrayLike | Path,
    model: Scene | None = None,
    *,
    progress: Watcher = None,
    **options: Unpack[SampleFitOptions],
) -> Fit:
    """Fits a model's only field, or a named one, to N × 4 rows of x, y, z and the value."""
    from msgeo import _arrays

    given = gather(options, SampleFitOptions)
    if _arrays.is_path(samples):
        return _fit("samples", samples, model, given, progress)
    named = given.pop("columns", None) if _arrays.titles(samples) else None
    data = _arrays.rows(samples, "the samples", "x, y, z, value", _native_model(model), named)
    return _fit("samples", data, model, given, progress)


@takes(ImageFitOptions)
def fit_image(
    image: ArrayLike | Path,
    model: Scene | None = None,
    *,
    progress: Watcher = None,
    **options: Unpack[ImageFitOptions],
) -> Fit:
    """Fits a model to a picture with its camera and lights, or each family to a micrograph.

    Floats are linear, as `Scene.render` gives them; uint8 and uint16 are sRGB, as in a PNG.
    """
    from msgeo import _arrays

    data = image if _arrays.is_path(image) else _arrays.picture(image)
    return _fit("image", data, model, gather(options, ImageFitOptions), progress)


@takes(ScanFitOptions)
def fit_scan(
    scan: ArrayLike | Path,
    model: Scene | None = None,
    *,
    progress: Watcher = None,
    **options: Unpack[ScanFitOptions],
) -> Fit:
    """Fits a model, or else each built-in family, to the statistics of a scan or of one section."""
    from msgeo import _arrays

    return _fit("scan", _arrays.scan(scan), model, gather(options, ScanFitOptions), progress)


@takes(TargetFitOptions)
def fit_targets(
    targets: Mapping[str, float],
    model: Scene,
    *,
    progress: Watcher = None,
    **options: Unpack[TargetFitOptions],
) -> Fit:
    """Finds the parameters that give wanted values to keys of `measure` or `simulate`.

    An example is `{"porosity": 0.7, "youngs_modulus.y": 150}`. The report's `targets` say how near
    each came, and its `reached` whether all were met.
    """
    if not isinstance(targets, Mapping):
        message = f"the targets are a {type(targets).__name__}"
        raise input_error("invalid_argument", message, "give a dictionary, before the model")
    given = gather(options, TargetFitOptions)
    return _fit("targets", list(targets.items()), model, given, progress)
