"""The calls that need no scene."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from msgeo import _native
from msgeo._keys import Path
from msgeo._keywords import gather, takes
from msgeo._listen import Listener, Watcher
from msgeo._options import BenchmarkOptions, MeasureOptions, MergeOptions, SimulateOptions
from msgeo._scene import Scene, report, simulated

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray
    from typing_extensions import Unpack


@takes(MeasureOptions)
def measure(
    subject: Scene | ArrayLike | Path,
    *,
    progress: Watcher = None,
    **options: Unpack[MeasureOptions],
) -> dict[str, Any]:
    """Measures a scene, an array indexed (z, y, x) or (y, x), or a file of either.

    It gives the keys of `measure --json`. `mask` may also be an array, and `crop` a start and an
    end along each of x, y and z.
    """
    data, given = _native_subject(subject), gather(options, MeasureOptions)
    with Listener(progress) as listener:
        return report(_native.measure(data, given, listener))


@takes(SimulateOptions)
def simulate(
    subject: Scene | ArrayLike | Path,
    *,
    fields: bool = False,
    progress: Watcher = None,
    **options: Unpack[SimulateOptions],
) -> dict[str, Any]:
    """Solves a scene, an array or a file of either for its conductivity, stiffness or permeability.

    It gives the keys of `simulate --json`. With `fields`, the key of that name holds the solution
    as arrays, indexed (z, y, x). A stiffness is given like `stiffness=[0, (210, 0.3)]`.
    """
    return simulated(_native_subject(subject), gather(options, SimulateOptions), fields, progress)


def _native_subject(subject: Scene | ArrayLike | Path) -> object:
    from msgeo import _arrays

    if _arrays.is_path(subject) and str(subject).lower().endswith(".toml"):
        subject = Scene.load(str(subject))
    return subject._native if isinstance(subject, Scene) else _arrays.scan(subject)


@takes(MergeOptions)
def merge(
    shards: Iterable[Path],
    output: Path | None = None,
    **options: Unpack[MergeOptions],
) -> NDArray[np.float32]:
    """Joins every shard of one picture into linear RGB, and writes that if there is an `output`."""
    given = gather(options, MergeOptions, output=output)
    return _native.merge(list(shards), given, Listener(False))


def examples() -> dict[str, str]:
    """The name of each gallery scene, with a line about it."""
    return dict(_native.examples())


def new(example: str, path: Path | None = None) -> Scene:
    """Writes a gallery scene to start from, by default to the working folder, and loads it."""
    return Scene.load(_native.example(example, path))


def doctor() -> str:
    """Lists the Vulkan devices, what is missing, and how to get it."""
    return _native.doctor()


def lavapipe_environment() -> dict[str, str]:
    """The environment variables that speed up the compute back end on a CPU with AVX-512.

    Pass them to `os.environ.update` before the first render. Pictures stay the same, but on the
    CPU `preview` is then refused, and `backend="rt"` is slower or refused.
    """
    return dict(_native.lavapipe_environment())


@takes(BenchmarkOptions)
def benchmark(
    device: str | int | None = None,
    *,
    progress: Watcher = None,
    **options: Unpack[BenchmarkOptions],
) -> str:
    """Checks a device against known answers and times it; the report of `doctor --benchmark`."""
    with Listener(progress) as listener:
        return _native.benchmark(gather(options, BenchmarkOptions, device=device), listener)
