"""The jobs that a config asks for, and where their files go."""

from __future__ import annotations

import functools
import hashlib
import itertools
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vvcbench import machine, plugins
from vvcbench.case import BUILT_IN, SCENARIOS, Case, build_feeder
from vvcbench.case.io import DATA
from vvcbench.case.sources.derive import FIVE_MINUTES
from vvcbench.case.tables import read_profiles
from vvcbench.documents import validate
from vvcbench.errors import InputError, suggest
from vvcbench.formulations import get_formulation
from vvcbench.library import INSTANCES, find_case
from vvcbench.options import Options
from vvcbench.solvers import SOLVERS, SolverEntry, base_name, get_solver, options_for
from vvcbench.solvers.runner import longest_seconds
from vvcbench.workflow.config import BenchmarkGrid, Config, Grid

GROUND_TRUTH = "decomposition"
ROLES = ("small", "large", "stress")


class Run(NamedTuple):
    case: str
    scenario: str
    formulation: str
    solver: str

    @classmethod
    def named(cls, wildcards: Any) -> Run:
        return cls(*(getattr(wildcards, name) for name in cls._fields))


def certifying(case: str, scenario: str = "I", formulation: str = "misocp") -> Run:
    """The run that certifies an optimum. Scenario III is one power flow, whatever the formulation."""
    return Run(case, scenario, "minlp" if scenario == "III" else formulation, GROUND_TRUTH)


class Plan:
    """Checks the whole config, its cases included, before any job starts."""

    def __init__(self, settings: Mapping[str, Any], file: Path | str = "config") -> None:
        self.file = file
        self.config = config = validate(Config, dict(settings), file)
        config.register(file)
        self.folder = f"results/runs/{config.name}"
        self.cases: dict[str, Case] = {}
        self._sources: dict[str, str] = {}
        self.small, self.large, self.stress = (self.load(role, f"paper.{role}") for role in ROLES)
        self.unlimited, self.hour = f"{self.small}-no-move-limits", f"{self.small}-hour"
        self._sources |= {self.unlimited: "", self.hour: ""}
        lifted = {"max_moves": None}
        unlimited = self.cases[self.small].edited(oltcs=lifted, capacitors=lifted)
        self.cases[self.unlimited] = replace(unlimited, name=self.unlimited)
        self.hour_period = min(int(60 * config.paper.hour // unlimited.spec.step_minutes), unlimited.periods - 1)
        self.five_minute_curves, self.node = self._five_minute_curves(), self._node()

        self.jobs: dict[Run, Options] = {}
        scenario: str
        for case, scenario in itertools.product((self.small, self.large), SCENARIOS):
            self._certify(case, scenario)
        for case, scenario in [
            (self.stress, "I"),
            (self.stress, "II"),
            (self.unlimited, "II"),
            (self.hour, "I"),
        ]:
            self._certify(case, scenario)
        self.compared: list[Run] = []  # the jobs that the config names itself
        for k, grid in enumerate(config.runs):
            names = [self.load(name, f"runs[{k}].cases") for name in grid.cases]
            options = config.defaults.model_copy(update=limits_of(grid))
            pairs = self.pairs(grid, options, f"runs[{k}]")
            for case, scenario, pair in itertools.product(names, grid.scenarios, pairs):
                self._add(Run(case, scenario, *pair), grid)

    def pairs(self, grid: Grid | BenchmarkGrid, options: Options, place: str) -> list[tuple[str, str]]:
        """Each formulation with each solver that takes it. What a plugin adds joins every grid, unless one names it."""
        grids: list[Grid | BenchmarkGrid] = [*self.config.runs, *self.config.benchmark.runs]
        names = []
        for kind in ("formulation", "solver"):
            named = {name for each in grids for name in getattr(each, f"{kind}s")}
            names.append([*getattr(grid, f"{kind}s"), *(name for name in plugins.added(kind) if name not in named)])
        pairs = []
        try:
            for formulation, solver in itertools.product(*names):
                model, adapter = get_formulation(formulation), get_solver(solver)
                if not adapter.refuses(model):
                    adapter.check(model, options_for(solver, options, model.relaxed))
                    pairs.append((formulation, solver))
        except InputError as error:
            raise InputError.at(self.file, place, str(error)) from None
        if not pairs:
            raise InputError.at(self.file, place, "none of its solvers takes any of its formulations")
        return pairs

    def load(self, entry: str, place: str) -> str:
        """Load a case given by its name, its role under `paper` or its path, and return its name."""
        config = self.config
        entry = getattr(config.paper, entry) if entry in ROLES and entry not in config.cases else entry
        source = config.cases.get(entry, entry)
        named = entry in config.cases or entry in BUILT_IN or entry in INSTANCES
        if not named and not Path(entry).exists():
            hint = suggest(entry, [*BUILT_IN, *config.cases])
            raise InputError.at(self.file, place, f"'{entry}' is no case's name or path; {hint}")
        case = find_case(source)
        name = entry if named else re.sub(r"[^A-Za-z0-9_.-]+", "-", case.name).strip("_.-") or "case"
        if self._sources.setdefault(name, source) != source:
            raise InputError.at(self.file, place, f"another case is called '{name}'; name {entry} under `cases`")
        if config.paper.curves and entry in (config.paper.small, config.paper.large):
            profiles = read_profiles(
                Path(config.paper.curves), [item.profile for item in case.spec.generators], case.spec.step_minutes
            )
            case = replace(case.edited(about={"stand_in": False}), profiles=profiles)
        self.cases[name] = replace(case, name=name)
        return name

    def _five_minute_curves(self) -> dict[str, tuple[float, ...]]:
        """The twelve periods of `paper.hour`, from a file of either that hour or the whole day."""
        paper, small = self.config.paper, self.cases[self.small]
        path = Path(paper.five_minute_curves or DATA / FIVE_MINUTES)
        names = [item.profile for item in small.spec.generators]
        read = names if paper.five_minute_curves else [name for name in names if name in ("wind", "pv")]
        curves = read_profiles(path, read, 5)
        start = 0 if len(curves["load"]) == 12 else 12 * paper.hour
        if len(curves["load"]) < start + 12:
            raise InputError.at(path, "", f"has {len(curves['load'])} periods, which do not cover hour {paper.hour}")
        # A curve that the stand-in day lacks stays at the case's own value.
        held = {name: (small.profiles[name][self.hour_period],) * 12 for name in names}
        return held | {name: values[start : start + 12] for name, values in curves.items()}

    def _node(self) -> str:
        small, node = self.cases[self.small], self.config.paper.node
        names = [bus.bus for bus in small.buses]
        if node is not None and node not in names:
            raise InputError.at(self.file, "paper.node", f"{small.name} has no bus {node}")
        tree = build_feeder(small).tree
        return node or names[int(tree.path_sum(np.ones(len(names))).argmax())]

    def _certify(self, case: str, scenario: str) -> None:
        for formulation in ("misocp", "minlp"):
            self.jobs.setdefault(certifying(case, scenario, formulation), self.config.ground_truth)

    def _add(self, run: Run, grid: Grid) -> None:
        base = self.config.ground_truth if run.solver == GROUND_TRUTH else self.config.defaults
        self._certify(run.case, run.scenario)
        if run.scenario != "III":
            self.jobs[run] = base.model_copy(update=limits_of(grid))
            if run not in self.compared:
                self.compared.append(run)

    def case_file(self, case: str) -> str:
        return f"{self.folder}/{case}/case.yaml"

    def case_files(self, case: str) -> list[str]:
        return [
            self.case_file(case),
            *(f"{self.folder}/{case}/{name}.csv" for name in ("buses", "branches", "profiles")),
        ]

    def record_file(self, run: Run) -> str:
        return f"{self.folder}/{'/'.join(run)}.json"

    def record_files(self, runs: Iterable[Run] | None = None) -> list[str]:
        return [self.record_file(run) for run in (self.jobs if runs is None else runs)]

    def independent_minlp(self) -> list[Run]:
        """General solvers' own runs of the small system's MINLP."""
        return [
            run
            for run in self.compared
            if run[:2] == (self.small, "I")
            and run.solver != GROUND_TRUTH
            and not get_formulation(run.formulation).relaxed
        ]

    def minutes(self, run: Run) -> int:
        """What a scheduler should allow: the runner's own deadline, and two minutes to start and verify."""
        case = self.cases.get(run.case, self.cases[self.small])
        return math.ceil(longest_seconds(len(case.buses) * case.periods, self.jobs[run].time_limit) / 60) + 2

    def cpu_slots(self, run: Run) -> int:
        return min(self.jobs[run].threads, machine.real_cores())


def limits_of(grid: Options) -> dict[str, Any]:
    """The options that a grid sets itself."""
    return {name: getattr(grid, name) for name in grid.model_fields_set & Options.model_fields.keys()}


@functools.cache
def solver_version(name: str) -> str:
    return get_solver(name).version() or "unavailable"


@functools.cache
def code_hash(*parts: str) -> str:
    """A hash of these files and folders of the package, so that a change to them reruns the jobs that use them."""
    digest = hashlib.sha256()
    for part in parts:
        root = machine.PACKAGE / part
        for path in sorted(root.rglob("*")) if root.is_dir() else [root]:
            if path.suffix in (".py", ".yaml", ".html"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def solving_code(solver: str) -> str:
    """Editing the decomposition does not repeat an hour of a general solver's work."""
    shared = ("api.py", "case/feeder.py", "formulations", "solvers", "verification")
    return code_hash(*shared, "decomposition") if solver == GROUND_TRUTH else code_hash(*shared)


def job_fingerprint(formulation: str, solver: str, options: Options) -> dict[str, str]:
    """All that a solve depends on besides its case. Snakemake reruns the job when any of it changes."""
    own = plugins.source_hash("formulation", formulation) + plugins.source_hash("solver", base_name(solver))
    entry = SOLVERS[solver]
    return {
        "options": options_for(solver, options, get_formulation(formulation).relaxed).model_dump_json(),
        "entry": f"{entry.base} {entry.pyomo}" if isinstance(entry, SolverEntry) else "",
        "solver": solver_version(base_name(solver)),
        "code": solving_code(base_name(solver)) + own,
    }
