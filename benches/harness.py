"""Helpers for the benchmark scripts: measuring a program's time and memory, and reporting."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent

Command = Sequence[str | int | Path]


@dataclass(frozen=True)
class Run:
    """A process that has finished successfully."""

    started_at: float
    wall_seconds: float
    processor_seconds: float
    peak_bytes: int
    stdout: str

    @property
    def report(self) -> dict[str, Any]:
        """The JSON object that the process printed."""
        return dict(json.loads(self.stdout))

    def seconds_until_written(self, path: Path) -> float:
        """The time from the process's start to its last write to `path`, excluding shutdown."""
        return path.stat().st_mtime - self.started_at


def measure(command: Command, environment: Mapping[str, str] | None = None) -> Run:
    """Run `command` with extra environment variables, and exit with its messages if it fails.

    Linux never reports a child's peak memory as less than its parent's, so keep the caller small.
    """
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        started_at, stopwatch = time.time(), time.perf_counter()
        process = subprocess.Popen(
            words, stdout=stdout, stderr=stderr, env={**os.environ, **(environment or {})}
        )
        # Unlike getrusage, wait4 gives the peak of this child alone.
        _, status, usage = os.wait4(process.pid, 0)
        wall_seconds = time.perf_counter() - stopwatch
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            stderr.seek(0)
            sys.exit(f"{stderr.read()}`{shlex.join(words)}` ended with {process.returncode}")
        stdout.seek(0)
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        processor_seconds = usage.ru_utime + usage.ru_stime
        return Run(started_at, wall_seconds, processor_seconds, peak_bytes, stdout.read())


def release_binary() -> Path:
    """The program that $MSGEO_VK names, or else the workspace's release build."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
    binary = Path(os.environ.get("MSGEO_VK", target / "release" / "msgeo-vk"))
    if not binary.is_file():
        sys.exit(f"{binary} is missing; run `cargo build --release -p msgeo-vk`")
    return binary.resolve()


def msgeo_json(arguments: Command, environment: Mapping[str, str] | None = None) -> Run:
    """Measure one msgeo-vk command with --json."""
    return measure([release_binary(), *arguments, "--json"], environment)


def progress(message: str) -> None:
    """Print progress to standard error, so that standard output holds only the results."""
    print(message, file=sys.stderr, flush=True)


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Lay out cells as a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
