"""The jobs of a benchmark tier, where their files go, and how long they can take."""

from __future__ import annotations

import fnmatch
import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

from vvcbench.errors import InputError, suggest
from vvcbench.library import INSTANCES
from vvcbench.library.grades import GRADES
from vvcbench.options import Options
from vvcbench.solvers.runner import longest_seconds
from vvcbench.workflow.plan import GROUND_TRUTH, Plan, code_hash, limits_of

# Starting two processes, building the model and verifying: an allowance for the estimate, per job.
OVERHEAD_SECONDS = 3.0
# The estimate is printed before any feeder is read, so it takes every one to be as large as the largest.
LARGEST_FEEDER = 540


class Trial(NamedTuple):
    instance: str
    formulation: str
    solver: str
    seed: str

    @classmethod
    def named(cls, wildcards: Any) -> Trial:
        return cls(*(getattr(wildcards, name) for name in cls._fields))


class BenchmarkPlan:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.config = plan, plan.config.benchmark
        self.folder = f"results/benchmark/runs/{plan.config.name}"
        self.jobs: dict[Trial, Options] = {}
        self._certify(self._matching(self.config.certify, "benchmark.certify"))
        for k, grid in enumerate(self.config.runs):
            place = f"benchmark.runs[{k}]"
            instances = self._matching(grid.instances, place + ".instances")
            self._certify(instances)
            options = plan.config.defaults.model_copy(update=limits_of(grid))
            for instance, pair, seed in itertools.product(instances, plan.pairs(grid, options, place), grid.seeds):
                self.jobs.setdefault(Trial(instance, *pair, str(seed)), options.model_copy(update={"seed": seed}))
        self.map_rows = list(itertools.product((plan.small, plan.large), self.config.exactness.penetration))

    def _matching(self, patterns: Iterable[str], place: str) -> list[str]:
        known, names = [*INSTANCES, *self.plan.config.cases], []
        for pattern in patterns:
            if not (matches := fnmatch.filter(known, pattern)):
                raise InputError.at(
                    self.plan.file, place, f"no instance matches '{pattern}'; {suggest(pattern, known)}"
                )
            names += matches
        for name in names:
            if name in self.plan.config.cases:
                self.plan.load(name, place)
        return list(dict.fromkeys(names))

    def _certify(self, instances: list[str]) -> None:
        for instance, formulation in itertools.product(instances, ("misocp", "minlp")):
            self.jobs[Trial(instance, formulation, GROUND_TRUTH, "0")] = self.config.ground_truth

    def case_file(self, instance: str) -> str:
        own = instance in self.plan.config.cases
        return self.plan.case_file(instance) if own else f"results/benchmark/instances/{instance}/case.yaml"

    def library_code(self) -> str:
        return code_hash("library", "case/importers")

    def case_fingerprint(self, instance: str) -> str:
        return self.plan.cases[instance].digest() if instance in self.plan.config.cases else self.library_code()

    def record_file(self, trial: Trial) -> str:
        return f"{self.folder}/{'/'.join(trial)}.json"

    def record_files(self) -> list[str]:
        return [self.record_file(trial) for trial in self.jobs]

    def map_file(self, case: str, penetration: float | str) -> str:
        return f"{self.folder}/exactness/{case}/{penetration}.csv"

    def killed_after(self, trial: Trial) -> float:
        if own := self.plan.cases.get(trial.instance):
            size = len(own.buses) * own.periods
        else:
            size = LARGEST_FEEDER * GRADES[INSTANCES[trial.instance][1]].periods
        return longest_seconds(size, self.jobs[trial].time_limit)

    def map_row_seconds(self) -> float:
        return 2 * len(self.config.exactness.voltage_scale) * (self.config.exactness.time_limit + 1)

    def worst_case(self, cores: int) -> str:
        """What to expect if every solve runs to its limit."""
        general = [trial for trial in self.jobs if trial.solver != GROUND_TRUTH]

        def at_limit(trials: Iterable[Trial]) -> float:
            return sum(self.jobs[trial].threads * (self.jobs[trial].time_limit + OVERHEAD_SECONDS) for trial in trials)

        timed = at_limit(general)
        rest = at_limit(self.jobs) - timed + len(self.map_rows) * self.map_row_seconds()
        hung = sum(self.killed_after(trial) - self.jobs[trial].time_limit for trial in general)
        return (
            f"Benchmark '{self.plan.config.name}': {len(general)} runs of general solvers, "
            f"{len(self.jobs) - len(general)} of the decomposition, {len(self.map_rows)} rows of the exactness map.\n"
            f"Worst case on {cores} cores, with every solve at its limit: {_duration((timed + rest) / cores)} "
            f"({(timed + rest) / 3600:,.1f} core-hours), of which general solvers take {_duration(timed / cores)}.\n"
            f"If every general solver also hung until it was killed, add {_duration(hung / cores)}."
        )


def _duration(seconds: float) -> str:
    if seconds < 2 * 3600:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.0f} h" if seconds < 3 * 86400 else f"{seconds / 86400:,.0f} days"
