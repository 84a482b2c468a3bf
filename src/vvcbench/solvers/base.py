"""The interface that every solver stands behind."""

from __future__ import annotations

import importlib.metadata
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path

from vvcbench.case import Feeder
from vvcbench.formulations import Formulation
from vvcbench.options import Options
from vvcbench.record import ModelSize, Status
from vvcbench.solution import Solution

# Solvers write 1e20 or 1e50 for "no value".
SOLVER_INFINITY = 1e19


@dataclass(frozen=True)
class Job:
    feeder: Feeder
    formulation: Formulation
    options: Options
    folder: Path  # scratch space, removed after the solve

    @property
    def log(self) -> Path:
        """Where everything that the solve prints goes."""
        return self.folder / "solve.log"


@dataclass
class Outcome:
    """What a solver claims. None of it is trusted before verification."""

    status: Status
    message: str  # the solver's own words
    objective: float | None = None
    bound: float | None = None  # only if it is a lower bound on this formulation's optimum
    solution: Solution | None = None
    nodes: int | None = None
    incumbents: list[tuple[float, float]] = field(default_factory=list)
    bounds: list[tuple[float, float]] = field(default_factory=list)
    build_seconds: float | None = None
    solve_seconds: float | None = None
    model_size: ModelSize | None = None
    peak_memory_mb: float | None = None


class Trace:
    """Improvements of the incumbent and the bound, with the seconds since it was made."""

    def __init__(self) -> None:
        self._started = time.perf_counter()
        self.incumbents: list[tuple[float, float]] = []
        self.bounds: list[tuple[float, float]] = []

    def incumbent(self, value: float) -> None:
        if finite(value) is not None and (not self.incumbents or value < self.incumbents[-1][1]):
            self.incumbents.append((time.perf_counter() - self._started, value))

    def bound(self, value: float) -> None:
        """Rises of less than 1e-5 are left out, or an hour's search would fill the record."""
        if finite(value) is not None and value > (self.bounds[-1][1] if self.bounds else 0.0) * (1 + 1e-5):
            self.bounds.append((time.perf_counter() - self._started, value))


class Solver(ABC):
    """An instance is pickled into the process of each solve."""

    install_hint: str = ""

    @abstractmethod
    def version(self) -> str | None:
        """What is installed, or None. The workflow reruns this solver's jobs when the text changes."""

    def refuses(self, formulation: Formulation) -> str | None:
        """Why this solver cannot take the formulation, if it cannot. The workflow then plans no such job."""
        return None

    def check(self, formulation: Formulation, options: Options) -> None:  # noqa: B027
        """Raise `InputError` for settings that this solver cannot take. By default it takes any."""

    @abstractmethod
    def solve(self, job: Job) -> Outcome:
        """Runs in a process of its own. It may print, raise or crash."""


def package_version(name: str) -> str | None:
    try:
        return f"{name} {importlib.metadata.version(name)}"
    except importlib.metadata.PackageNotFoundError:
        return None


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and abs(value) < SOLVER_INFINITY else None
