"""A checked scene, and what can be made of it."""

from __future__ import annotations

import json
import pathlib
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from msgeo import _native
from msgeo._errors import Error, ResultWarning
from msgeo._keys import Path, plain, typed
from msgeo._keywords import gather, takes
from msgeo._listen import Listener, Watcher, warn
from msgeo._options import (
    ExportOptions,
    FileOptions,
    LabelOptions,
    MeshOptions,
    OpticsOptions,
    RenderOptions,
    SampleOptions,
    ScanOptions,
    SceneMeasureOptions,
    SceneSimulateOptions,
    VoxelOptions,
)
from msgeo.tables import Description

# NumPy is imported where it is used, so that the command starts without it.
if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray
    from typing_extensions import Unpack

NO_FILE = "<scene>"
THUMBNAIL_SIDE = 384
THUMBNAIL_SPP = 32
THUMBNAIL_SECONDS = 3.0


@dataclass(frozen=True, eq=False)
class Picture:
    """A render that a notebook shows."""

    values: NDArray[np.float32] = field(repr=False)
    """As `Scene.render` gives them."""
    png: bytes = field(repr=False)
    """As the command writes it, with the exposure and the tone map."""
    report: dict[str, Any] = field(repr=False)
    """The keys of `render --json`."""

    def _repr_png_(self) -> bytes:
        return self.png


class Scene:
    """A description whose keys, formulas and files have been checked. It never changes.

    Make one of a `Description`, or of its keys, as in `Scene(objects=[cube], unit="um")`. Each
    call that may be long takes `progress`: a function of a `Progress`, or whether to draw a bar.
    """

    def __init__(self, description: Description | None = None, /, **keys: Any) -> None:
        if not isinstance(description, Description | Mapping | None):
            raise TypeError(
                "a Scene is made of a Description or of its keys, as in Scene(objects=[cube]); "
                "Scene.load reads a file"
            )
        data = {**plain(description or Description()), **plain(keys)}
        self._take(partial(_native.Scene.from_dict, data, NO_FILE))

    def _take(self, check: Callable[[Listener], _native.Scene]) -> Scene:
        # Checking may have particles to pack.
        with Listener(None) as listener:
            self._native = check(listener)
        for warning in self._native.warnings():
            warn(warning)
        return self

    @classmethod
    def _of(cls, check: Callable[[Listener], _native.Scene]) -> Scene:
        return cls.__new__(cls)._take(check)

    @classmethod
    def load(cls, path: Path, params: Mapping[str, float] | None = None) -> Scene:
        """Reads a scene file, with other values for some of its parameters."""
        return cls._of(partial(_native.Scene.load, path, list((params or {}).items())))

    @classmethod
    def parse(cls, text: str, path: Path = NO_FILE) -> Scene:
        """Reads TOML. `path` names it in errors, and is where its relative paths start."""
        return cls._of(partial(_native.Scene.parse, text, path, []))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], path: Path = NO_FILE) -> Scene:
        """Takes a scene as `tomllib` reads one. It may also hold tables' classes and arrays."""
        return cls._of(partial(_native.Scene.from_dict, plain(data), path))

    @classmethod
    @takes(ScanOptions)
    def from_scan(
        cls, scan: ArrayLike | Path, *, progress: Watcher = None, **options: Unpack[ScanOptions]
    ) -> Scene:
        """A scan or an array, indexed (z, y, x), to render or export with its phases in colours."""
        from msgeo import _arrays

        given = gather(options, ScanOptions)
        with Listener(progress) as listener:
            native = _native.scene_of_scan(_arrays.scan(scan), given, listener)
        return cls._of(lambda _: native)

    def with_parameters(self, values: Mapping[str, float] | None = None, /, **more: float) -> Scene:
        """The same scene with other values for some of its parameters. This is quick."""
        changes = list({**(values or {}), **more}.items())
        return self._of(partial(self._native.with_parameters, changes))

    def with_description(self, description: Description | Mapping[str, Any]) -> Scene:
        """An edit of this scene. As TOML it keeps the comments on whatever has not changed."""
        return self._of(partial(self._native.with_dict, plain(description)))

    def description(self) -> Description:
        """A copy of what it was made from, to edit, with its parameters' present values."""
        description: Description = typed(self.to_dict(), "Description")
        return description

    def to_dict(self) -> dict[str, Any]:
        """The same as plain data."""
        return self._native.to_dict()

    def to_toml(self) -> str:
        """As a scene file."""
        return self._native.to_toml(self._native.absolute_path())

    def save(self, path: Path) -> None:
        """Writes a scene file, with its relative paths made right for that place."""
        self._native.save(path)

    def check(self) -> dict[str, Any]:
        """The keys of `check --json`: bounds, unit, objects, fields, parameters and settings."""
        return report(self._native.overview_json())

    @property
    def path(self) -> pathlib.Path:
        """The file that it came from."""
        return pathlib.Path(self._native.path())

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter that is not derived from others."""
        return {name: entry["value"] for name, entry in self.check()["params"].items()}

    @property
    def bounds(self) -> list[list[float]] | None:
        """The lowest and highest corner of the box around everything that has a fill."""
        bounds: list[list[float]] | None = self.check()["bounds"]
        return bounds

    @property
    def fingerprint(self) -> str:
        """A digest of its keys, its parameters and its files as it read them, as shards hold."""
        return self._native.fingerprint()

    @takes(RenderOptions)
    def render(
        self,
        size: Sequence[int] | None = None,
        spp: int | None = None,
        *,
        progress: Watcher = None,
        **options: Unpack[RenderOptions],
    ) -> NDArray[np.float32]:
        """Path-traces it to linear RGB, rows × columns × 3, with the top row first.

        `size` is (width, height). What is not given comes from the scene. The `depth` and `steps`
        of `aov` are rows × columns.
        """
        given = gather(options, RenderOptions, size=size, spp=spp)
        with Listener(progress) as listener:
            return _native.render(self._native, given, False, listener)[0]

    @takes(RenderOptions)
    def picture(
        self,
        size: Sequence[int] | None = None,
        spp: int | None = None,
        *,
        progress: Watcher = None,
        **options: Unpack[RenderOptions],
    ) -> Picture:
        """The same for a notebook to show, with its `exposure` and `tone_map`."""
        given = gather(options, RenderOptions, size=size, spp=spp)
        with Listener(progress) as listener:
            values, png, text = _native.render(self._native, given, True, listener)
        return Picture(values, png or b"", report(text))

    @takes(FileOptions)
    def render_to(
        self,
        path: Path,
        size: Sequence[int] | None = None,
        spp: int | None = None,
        *,
        progress: Watcher = None,
        **options: Unpack[FileOptions],
    ) -> dict[str, Any]:
        """The same to a PNG, EXR or NPY file, with a checkpoint; gives the keys of `render --json`.

        A `shard` is given as `(index, count)`.
        """
        given = gather(options, FileOptions, size=size, spp=spp)
        with Listener(progress) as listener:
            return report(_native.render_to(self._native, path, given, listener))

    def evaluate(
        self,
        points: ArrayLike,
        field: str | None = None,
        *,
        distance: bool = False,
        progress: Watcher = None,
    ) -> NDArray[np.float64]:
        """The value of the solid, or of a named field, at N × 3 points; negative inside.

        Points of shape (..., 3) give values of shape (...). With `distance` it is the safe
        distance, which never exceeds the distance to the surface. The columns of a data frame or
        a structured array are found by their titles.
        """
        from msgeo import _arrays

        rows = _arrays.rows(points, "the points", "x, y, z", self._native)
        with Listener(progress) as listener:
            values = _native.evaluate(self._native, rows, field, distance, listener)
        return values.reshape(rows.shape[:-1])

    @takes(VoxelOptions)
    def voxels(
        self,
        voxel: float | None = None,
        *,
        progress: Watcher = None,
        **options: Unpack[VoxelOptions],
    ) -> NDArray[np.uint8]:
        """1 in the solid and 0 elsewhere, indexed (z, y, x), at voxels' centres across `bounds`."""
        given = gather(options, VoxelOptions, voxel=voxel)
        with Listener(progress) as listener:
            return _native.voxels(self._native, given, listener)

    @takes(LabelOptions)
    def labels(
        self,
        voxel: float | None = None,
        *,
        by: Literal["material", "particle"] = "material",
        progress: Watcher = None,
        **options: Unpack[LabelOptions],
    ) -> NDArray[np.uint32]:
        """Like `voxels`, with each material's place or each particle's row, counted from 1."""
        given = gather(options, LabelOptions, voxel=voxel, labels=by)
        with Listener(progress) as listener:
            return _native.labels(self._native, given, listener)

    @takes(MeshOptions)
    def mesh(
        self,
        voxel: float | None = None,
        *,
        progress: Watcher = None,
        **options: Unpack[MeshOptions],
    ) -> tuple[NDArray[np.float32], NDArray[np.uint32]]:
        """The solid's closed surface: N × 3 vertices, and M × 3 indices, anticlockwise outside."""
        given = gather(options, MeshOptions, voxel=voxel)
        with Listener(progress) as listener:
            return _native.mesh(self._native, given, listener)

    @takes(ExportOptions)
    def export(
        self,
        path: Path,
        voxel: float | None = None,
        *,
        progress: Watcher = None,
        **options: Unpack[ExportOptions],
    ) -> dict[str, Any]:
        """Writes a mesh, voxels, slices or particles; gives the keys of `export --json`."""
        given = gather(options, ExportOptions, voxel=voxel)
        with Listener(progress) as listener:
            return report(_native.export(self._native, path, given, listener))

    def particles(self, *, progress: Watcher = None) -> NDArray[np.void]:
        """The particles that reach into their objects, with columns `x`, `y`, `z`, `radius`."""
        with Listener(progress) as listener:
            names, values = _native.particles(self._native, listener)
        return values.view([(name, values.dtype) for name in names])

    @takes(SceneMeasureOptions)
    def measure(
        self,
        voxel: float | None = None,
        *,
        progress: Watcher = None,
        **options: Unpack[SceneMeasureOptions],
    ) -> dict[str, Any]:
        """Porosity, surface, sizes, correlation and connectivity: the keys of `measure --json`."""
        given = gather(options, SceneMeasureOptions, voxel=voxel)
        with Listener(progress) as listener:
            return report(_native.measure(self._native, given, listener))

    @takes(SceneSimulateOptions)
    def simulate(
        self,
        voxel: float | None = None,
        *,
        fields: bool = False,
        progress: Watcher = None,
        **options: Unpack[SceneSimulateOptions],
    ) -> dict[str, Any]:
        """Conductivity, stiffness or permeability, as `msgeo.simulate` gives them."""
        given = gather(options, SceneSimulateOptions, voxel=voxel)
        return simulated(self._native, given, fields, progress)

    @takes(OpticsOptions)
    def optics(
        self, *, progress: Watcher = None, **options: Unpack[OpticsOptions]
    ) -> dict[str, Any]:
        """How a clear fill scatters light: the keys of `optics --json`. Objects count from 1."""
        given = gather(options, OpticsOptions)
        with Listener(progress) as listener:
            return report(_native.optics(self._native, given, listener))

    @takes(SampleOptions)
    def sample(
        self, field: str | None = None, **options: Unpack[SampleOptions]
    ) -> NDArray[np.float64]:
        """Rows of x, y, z and a field's value, as data to test a fit on."""
        given = gather(options, SampleOptions, field=field)
        return _native.sample(self._native, given, Listener(False))

    def preview(self, *flags: str) -> None:
        """Opens the live window on a copy of it, with the command's flags, until that is closed."""
        # A window needs a main thread, and a process can open its event loop only once.
        with tempfile.TemporaryDirectory() as folder:
            path = pathlib.Path(folder, "scene.toml")
            self.save(path)
            wants_json = "--json" in flags
            words = [str(path), *flags, *([] if wants_json else ["--json"])]
            command = [sys.executable, "-m", "msgeo", "preview", *words]
            ended = subprocess.run(command, capture_output=True, text=True, check=False)
        if ended.returncode:
            raise _failure_of(ended)
        if wants_json or {"-h", "--help"} & set(flags):
            print(ended.stdout, end="")

    def __repr__(self) -> str:
        return f"Scene {self.path}\n{self._native.overview()}"

    def __reduce__(self) -> tuple[Any, ...]:
        native = self._native
        return _restore, (self.to_toml(), native.absolute_path(), native.loaded_files())

    def __copy__(self) -> Scene:
        return self

    def __deepcopy__(self, _: object) -> Scene:
        return self

    def _thumbnail(self) -> Picture:
        """Small and quick, whatever the scene asks for."""
        settings = self.check()["render"]
        shrink = max(1.0, max(settings["size"]) / THUMBNAIL_SIDE)
        size = [max(1, round(side / shrink)) for side in settings["size"]]
        # The time limit is meant for tracing, so the scene is prepared by an earlier render.
        self.render((1, 1), 1)
        return self.picture(size, min(settings["spp"], THUMBNAIL_SPP), time_limit=THUMBNAIL_SECONDS)

    def _repr_png_(self) -> bytes | None:
        try:
            return self._thumbnail().png
        except Error as error:
            why = "the scene is shown as text: "
            message, remedies = why + error.message, error.remedies
            warn(
                ResultWarning(f"{why}{error}", code=error.code, message=message, remedies=remedies)
            )
            return None


def _restore(text: str, path: Path, files: list[tuple[Any, str, bytes | None]]) -> Scene:
    """Unpickles a scene, with its files as they were. Pickles name this, so it must stay."""
    return Scene._of(partial(_native.Scene.restore, text, path, files))


def _failure_of(ended: subprocess.CompletedProcess[str]) -> Error:
    """The error of a command that was run with `--json`."""
    try:
        error = report(ended.stdout)["error"]
    except (ValueError, KeyError):
        # A process that crashed has written no report.
        return Error(ended.stderr.strip())
    return Error("\n  help: ".join([error["message"], *error["remedies"]]), **error)


def simulated(
    subject: object, given: Mapping[str, object], with_fields: bool, progress: Watcher
) -> dict[str, Any]:
    with Listener(progress) as listener:
        text, fields = _native.simulate(subject, given, with_fields, listener)
    return report(text) | ({"fields": fields} if with_fields else {})


def report(text: str) -> dict[str, Any]:
    keys: dict[str, Any] = json.loads(text)
    return keys
