"""Compare the evaluations that our optimisers need with SciPy's and pycma's.

pip install -r benches/requirements.txt
python benches/versus_scipy.py
"""

import contextlib
import statistics
import warnings
from collections.abc import Callable
from typing import Any

import cma
import numpy as np
from scipy import optimize

from harness import ROOT, markdown_table, measure

# These match recon/msgeo-recon/tests/fits/standard.rs.
LOW, HIGH, START, SOLVED, BUDGET = -4.0, 6.0, 3.3, 1e-6, 100_000
Function = Callable[[Any], Any]


def ackley_squared(x: Any) -> Any:
    bowl, ripple = np.exp(-0.2 * np.sqrt(np.mean(x**2))), np.exp(np.mean(np.cos(2 * np.pi * x)))
    return (20 + np.e - 20 * bowl - ripple) ** 2


FUNCTIONS: dict[str, tuple[int, Function]] = {
    "sphere": (5, lambda x: x @ x),
    "rosenbrock": (3, optimize.rosen),
    "rastrigin": (2, lambda x: np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x))),
    "ackley": (2, ackley_squared),
}
OPTIMIZERS = ["cma-es", "powell", "basin-hopping", "shgo"]


class Finished(Exception):
    """Raised inside the loss function to stop another library's search."""


def run_peer(optimizer: str, loss: Function, dimensions: int, seed: int) -> None:
    start, bounds = np.full(dimensions, START), [(LOW, HIGH)] * dimensions
    local = {"method": "SLSQP", "bounds": bounds, "options": {"ftol": 1e-12}}
    if optimizer == "cma-es":
        settings = {"bounds": [LOW, HIGH], "seed": seed + 1, "verbose": -9}
        cma.fmin2(loss, start, 0.3 * (HIGH - LOW), settings, restarts=9)
    elif optimizer == "powell":
        optimize.minimize(loss, start, method="Powell", bounds=bounds, tol=1e-9)
    elif optimizer == "basin-hopping":
        optimize.basinhopping(loss, start, 2000, 1e-3, 0.25 * (HIGH - LOW), local, rng=seed)
    else:
        optimize.shgo(loss, bounds, n=64, iters=5, sampling_method="sobol", minimizer_kwargs=local)


def peer_evaluations(optimizer: str, name: str, seed: int) -> float:
    dimensions, function = FUNCTIONS[name]
    values: list[float] = []

    def loss(x: Any) -> float:
        values.append(float(function(np.asarray(x))))
        if values[-1] < SOLVED or len(values) >= BUDGET:
            raise Finished
        return values[-1]

    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        run_peer(optimizer, loss, dimensions, seed)
    return len(values) if values[-1] < SOLVED else np.inf


def median(counts: list[float]) -> str:
    return f"{statistics.median(counts):,.0f}".replace("inf", "fails")


def main() -> None:
    example = ["cargo", "run", "--release", "--manifest-path", str(ROOT / "Cargo.toml")]
    lines = measure(
        [*example, "-p", "msgeo-recon", "--example", "standard_functions"]
    ).stdout.splitlines()

    def cell(name: str, optimizer: str) -> str:
        ours = [
            float(line.split(",")[2]) for line in lines if line.startswith(f"{name},{optimizer},")
        ]
        theirs = [peer_evaluations(optimizer, name, seed) for seed in range(5)]
        return f"{median(ours)} / {median(theirs)}"

    rows = [[name, *(cell(name, optimizer) for optimizer in OPTIMIZERS)] for name in FUNCTIONS]
    print(markdown_table(["Ours / theirs", *OPTIMIZERS], rows))


if __name__ == "__main__":
    main()
