"""What is known of each period in each state, and the ways to learn more."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vvcbench.arrays import Floats, Ints
from vvcbench.decomposition.dual import DualFunction
from vvcbench.decomposition.local_nlp import LocalNlp
from vvcbench.decomposition.master import Master
from vvcbench.decomposition.program import ConicAnswer, PeriodProgram
from vvcbench.decomposition.spatial import SpatialSearch
from vvcbench.decomposition.states import State, reachable, single_state_cut
from vvcbench.formulations.bounds import implied_bounds
from vvcbench.solution import Solution
from vvcbench.verification import power_flow
from vvcbench.verification.measures import period_costs
from vvcbench.verification.residuals import period_violations

Key = tuple[int, State]  # a period, and the state of the devices in it

FEASIBLE = 1e-6  # a tenth of what verification allows
SETTLED = 1e-7  # relative distance of a period's bounds at which nothing is left to learn
BOXES = 4  # of spatial branching in one period, before a cheap master is asked again
BATCH = 64  # cone solves between looks at the clock


@dataclass
class Knowledge:
    lower: float = 0.0
    upper: float = np.inf
    point: tuple[Solution, int] | None = None  # a batch of points, and the column that costs `upper`
    relaxed_x: Floats | None = None
    retried: bool = False
    search: SpatialSearch | None = None

    @property
    def gap(self) -> float:
        return self.upper - self.lower if self.lower < self.upper * (1 - SETTLED) - 1e-10 else 0.0


class Periods:
    """Solves periods, checks what comes back, and passes the cuts on to the master."""

    def __init__(self, program: PeriodProgram, master: Master, relaxed: bool, deadline: float) -> None:
        self._program, self._master, self._relaxed, self._deadline = program, master, relaxed, deadline
        self._feeder = program.feeder
        self._positions = [reachable(device) for device in self._feeder.devices]
        self._dual = DualFunction(program, self._positions)
        self.known: dict[Key, Knowledge] = {}

    def _in_time(self) -> bool:
        return time.perf_counter() < self._deadline

    def evaluate(self, keys: list[Key], reach: int = 0) -> None:
        """Solve the relaxation at each key. Its cuts also go to the periods within `reach` of it."""
        for start in range(0, len(keys), BATCH):
            answers = [self._program.solve(*key) for key in keys[start : start + BATCH] if self._in_time()]
            if answers:
                self._learn(keys[start : start + len(answers)], answers, reach)

    def cut_at(self, schedule: Floats) -> None:
        """Cuts from a fractional schedule, which gives no answer of its own."""
        answers = [self._program.solve(t, state) for t, state in enumerate(schedule.T) if self._in_time()]
        if answers:
            self._add_cuts(np.arange(len(answers)), answers, None, reach=0)

    def _learn(self, keys: list[Key], answers: list[ConicAnswer], reach: int = 0) -> None:
        periods, schedule = _arrays(keys)
        lower = self._add_cuts(periods, answers, schedule, reach)
        solved = []
        for key, answer, bound in zip(keys, answers, lower.tolist(), strict=True):
            known = self.known.setdefault(key, Knowledge())
            known.lower = max(known.lower, bound)
            if bound == np.inf:
                self.tell_master(key, bound)  # the certificate alone may be too shallow for the MILP
            elif not answer.infeasible and np.isfinite(answer.x).all():
                known.relaxed_x = answer.x
                solved.append((key, answer.x))
        if solved:
            self._offer([key for key, _ in solved], np.array([x for _, x in solved]).T)

    def _add_cuts(
        self, periods: Ints, answers: list[ConicAnswer], schedule: Ints | None, reach: int
    ) -> Floats:
        """Returns the bound that each answer proves at its own column of `schedule`."""
        lower = np.zeros(len(answers))
        for feasibility in (False, True):
            chosen = np.flatnonzero([answer.infeasible == feasibility for answer in answers])
            if not len(chosen):
                continue
            y = np.array([answers[k].y for k in chosen]).T
            if feasibility:
                y = y / np.maximum(np.abs(y).max(axis=0), 1e-300)
            # Multipliers of one period are as valid in any other, and nearly as good in the next.
            shifts = np.array(sorted(range(-reach, reach + 1), key=abs))
            targets = np.clip(shifts[:, None] + periods[chosen], 0, self._feeder.periods - 1).ravel()
            cuts = self._dual.cuts(
                y, targets, feasibility, source=np.tile(np.arange(len(chosen)), len(shifts))
            )
            self._master.add(cuts)
            if schedule is not None:
                values = self._dual.at(cuts, schedule[:, chosen])
                lower[chosen] = np.where(values > 0, np.inf if feasibility else values, 0.0)
        return lower

    def _offer(self, keys: list[Key], x: Floats, replay: bool = False) -> None:
        """Keep the points in the columns of `x` that are feasible and cheaper than what is known."""
        periods, schedule = _arrays(keys)
        program, feeder = self._program, self._feeder.during(periods)
        if self._relaxed and not replay:
            points = program.solution(periods, schedule, x)
        else:
            points = power_flow(feeder, schedule, x[program.sop_p], x[program.sop_q])
        feasible = period_violations(feeder, points, self._relaxed) <= FEASIBLE
        for column, (key, cost) in enumerate(zip(keys, period_costs(feeder, points).tolist(), strict=True)):
            if feasible[column] and cost < self.known[key].upper:
                self.known[key].upper, self.known[key].point = cost, (points, column)

    def fill_in(self, schedule: Ints) -> None:
        """Without a cone solve, try idle SOPs and the set-points of a nearby period wherever no point is known."""
        missing = [key for key in keys_of(schedule) if self.known.setdefault(key, Knowledge()).point is None]
        if not missing:
            return
        self._offer(missing, np.zeros((self._program.width, len(missing))), replay=True)
        latest = {key[0]: known.relaxed_x for key, known in self.known.items() if known.relaxed_x is not None}
        if latest:
            solved = np.array(sorted(latest))
            nearby = solved[np.minimum(np.searchsorted(solved, _arrays(missing)[0]), len(solved) - 1)]
            self._offer(missing, np.array([latest[period] for period in nearby]).T, replay=True)

    def refine(self, key: Key) -> bool:
        """Narrow the bounds of one period in one state. False when no way is left."""
        known = self.known[key]
        if not known.retried:
            known.retried = True
            self._learn([key], [self._program.solve_carefully(*key)])
            if (
                known.gap
                and not self._relaxed
                and known.relaxed_x is not None
                and len(self._feeder.terminals)
            ):
                self._offer([key], self._nlp.solve(*key, known.relaxed_x)[:, None])
            return True
        if self._relaxed:
            return False
        if known.search is None:
            known.search = SpatialSearch(self._dual, *key, known.lower, self._max_l[:, key[0]])
        search = known.search
        if not search.can_improve:
            return False
        points = []
        for _ in range(BOXES if self._master.cheap else 16 * BOXES):
            if search.can_improve and self._in_time() and (x := search.step(known.upper)) is not None:
                points.append(x)
        if points:
            self._offer([key] * len(points), np.array(points).T)
        known.lower = max(known.lower, min(search.lower, known.upper))
        self.tell_master(key, known.lower)
        return True

    def tell_master(self, key: Key, cost: float) -> None:
        self._master.add(single_state_cut(self._positions, *key, cost))

    @cached_property
    def _nlp(self) -> LocalNlp:
        return LocalNlp(self._program)

    @cached_property
    def _max_l(self) -> Floats:
        return implied_bounds(self._feeder, relaxed=False).max_l

    def solution(self, schedule: Ints) -> Solution:
        points = [self.known[key].point for key in keys_of(schedule)]
        return Solution.join([batch.columns([column]) for batch, column in filter(None, points)])


def keys_of(schedule: Ints) -> list[Key]:
    return [(period, tuple(state)) for period, state in enumerate(schedule.T.tolist())]


def _arrays(keys: list[Key]) -> tuple[Ints, Ints]:
    return np.array([period for period, _ in keys]), np.array([state for _, state in keys], dtype=np.int64).T
