"""The cases and records of one workflow run, read on demand."""

from __future__ import annotations

import numpy as np

from vvcbench.analysis.cost_benefit import CostBenefit, DailyCost, cost_benefit, installed_kva
from vvcbench.arrays import Floats
from vvcbench.case import Case, Feeder, build_feeder, load_case
from vvcbench.record import NOT_RUN, Record, read_record
from vvcbench.solution import Solution
from vvcbench.verification import power_flow, replay
from vvcbench.workflow.plan import GROUND_TRUTH, Plan, Run, certifying


class NoSolution(Exception):
    """A run that a figure or claim needs has no verified solution. The message says which."""


class Study:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._records: dict[Run, Record] = {}
        self.used: dict[Run, Record] = {}  # since `forget_use`, for provenance
        self.used_stand_in = False

    def forget_use(self) -> None:
        self.used, self.used_stand_in = {}, False

    def case(self, name: str) -> Case:
        return self.plan.cases.get(name) or load_case(self.plan.case_file(name))

    def curves(self, name: str) -> dict[str, tuple[float, ...]]:
        case = self.case(name)
        self.used_stand_in |= case.spec.about.stand_in
        return case.profiles

    def feeder(self, name: str, scenario: str = "I") -> Feeder:
        return build_feeder(self.case(name), scenario)

    def record(self, run: Run) -> Record:
        if run not in self._records:
            self._records[run] = read_record(self.plan.record_file(run))
        self.used[run] = self._records[run]
        self.used_stand_in |= self.case(run.case).spec.about.stand_in
        return self._records[run]

    def records(self) -> list[Record]:
        return [self.record(run) for run in self.plan.jobs]

    def certified(self, case: str, scenario: str = "I", formulation: str = "misocp") -> Record:
        return self.record(certifying(case, scenario, formulation))

    def value(self, key: str, case: str, scenario: str = "I", formulation: str = "misocp") -> float:
        return float(getattr(solved(self.certified(case, scenario, formulation)), key))

    def general(self, case: str, relaxed: bool) -> list[Record]:
        """The Scenario I runs of one model kind in which a general solver really ran."""
        runs = [run for run in self.plan.compared if run[:2] == (case, "I") and run.solver != GROUND_TRUTH]
        return [
            record for record in map(self.record, runs) if record.relaxed == relaxed and record.status not in NOT_RUN
        ]

    def independent_minlp(self) -> Record:
        """The best answer that a general solver gave to the small system's MINLP, and of equals the quickest."""
        before = dict(self.used)
        answers = {run: record for run in self.plan.independent_minlp() if (record := self.record(run)).solved}
        self.used = before
        if not answers:
            raise NoSolution(f"no general solver gave a verified MINLP solution of {self.plan.small}")
        return self.record(
            min(answers, key=lambda run: (f"{answers[run].objective:012.3f}", answers[run].solve_seconds))
        )

    def replayed(self, record: Record) -> Solution:
        """What the real network does under the run's set-points."""
        stored = solved(record).solution
        assert stored is not None
        return replay(self.feeder(record.case, record.scenario), stored.arrays())

    def voltages(self, case: str, scenario: str = "I") -> Floats:
        return np.sqrt(self.replayed(self.certified(case, scenario)).v)

    def node_in_hour(self) -> tuple[Floats, Floats]:
        """The chosen node's voltage with the SOPs, and with them off and the other devices where they were."""
        feeder = self.feeder(self.plan.hour)
        node = feeder.names.index(self.plan.node)
        return self.voltages(self.plan.hour)[node], np.sqrt(power_flow(feeder, feeder.idle_schedule()).v[node])

    def cost_benefit(self) -> CostBenefit:
        case = self.case(self.plan.small)
        days = [DailyCost.of(case, self.certified(case.name, scenario)) for scenario in ("I", "II")]
        return cost_benefit(days[0], days[1], installed_kva(case), self.plan.config.economics)


def solved(record: Record) -> Record:
    if not record.solved:
        raise NoSolution(f"Scenario {record.scenario} of {record.case} has no solution ({record.status})")
    return record
