"""The interface that every solver stands behind."""

from __future__ import annotations

import importlib.metadata
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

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


class Solver(ABC):
    install_hint: ClassVar[str] = ""

    @abstractmethod
    def version(self) -> str | None:
        """What is installed, or None. The workflow reruns this solver's jobs when the text changes."""

    def check(self, formulation: Formulation, options: Options) -> None:  # noqa: B027
        """Raise `InputError` for a request that this solver cannot take. By default it takes any."""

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
