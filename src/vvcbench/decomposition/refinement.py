"""Closing the gap of one period in one state, when a single cone solve has not."""

from __future__ import annotations

from collections import Counter
from functools import cached_property

import numpy as np

from vvcbench.arrays import Floats
from vvcbench.decomposition.envelopes import Envelope, envelope
from vvcbench.decomposition.intervals import Enclosure
from vvcbench.decomposition.local_nlp import LocalNlp
from vvcbench.decomposition.periods import Key, Periods
from vvcbench.decomposition.spatial import SpatialSearch
from vvcbench.decomposition.states import Cuts
from vvcbench.physics.bounds import implied_bounds

BOXES = 4  # of spatial branching in one period, before a cheap master is asked again
RETRIES = 4  # of a cone program whose bounds did not meet
BURNT = 1e-3  # of the largest possible l: a first guess where the relaxation uses l to lower a voltage
NLP_ATTEMPTS = (4, 16, 64)


class Refiner:
    def __init__(self, periods: Periods) -> None:
        self._periods = periods
        self._attempts: Counter[Key] = Counter()
        self._searches: dict[Key, SpatialSearch] = {}
        self._near: dict[Key, Floats] = {}
        self._envelopes: dict[int, Envelope | None] = {}

    def refine(self, key: Key) -> bool:
        """Narrow the bounds of one period in one state, by the cheapest means left. False when there is none."""
        known = self._periods.known[key]
        self._attempts[key] += 1
        attempts = self._attempts[key]
        if self._periods.relaxed:
            if attempts <= RETRIES:
                self._solve_again(key)
            return attempts <= RETRIES
        if attempts == 1:
            self._tighten_period(key)
            return True
        if key not in self._searches:
            self._searches[key] = SpatialSearch(self._periods.dual, *key, known.lower, self._max_l[:, key[0]])
        # Local solves are dear, so a state first has to survive some branching. Later ones get fresh starts.
        if attempts in NLP_ATTEMPTS and known.relaxed_x is not None and len(self._periods.program.set_points):
            self.improve(key, known.relaxed_x)
            return True
        return self._branch(key, self._searches[key], boxes=1 if attempts == 2 else BOXES)

    def improve(self, key: Key, start: Floats) -> None:
        if self._periods.in_time():
            self._periods.offer([key], self._nlp.solve(*key, start)[:, None])

    def _solve_again(self, key: Key) -> None:
        known, program, dual = self._periods.known[key], self._periods.program, self._periods.dual
        answer = program.solve_carefully(*key, near=self._near.get(key))
        self._periods.learn([key], [answer])
        if known.relaxed_x is not None:
            # On a line of almost no impedance, the gain from each unit of l is too small for the cone solver to see.
            near = self._near[key] = known.relaxed_x.copy()
            unseen = dual.burning(answer.y, key[0]) & (near[program.l] < BURNT**2 * dual.max_l[:, 0])
            near[program.l[unseen]] = BURNT * dual.max_l[unseen, 0]
        if known.gap and known.relaxed_x is not None:
            self._periods.offer([key], known.relaxed_x[:, None], replay=True)

    def _tighten_period(self, key: Key) -> None:
        """Solve with the envelope of the whole period, whose cut holds in every state."""
        (period, state), known = key, self._periods.known[key]
        if period not in self._envelopes:
            enclosure = Enclosure(self._periods.feeder, period, None, self._periods.program.controls)
            box = enclosure.tighten(enclosure.whole(self._max_l[:, period]))
            self._envelopes[period] = None if box is None else envelope(self._periods.program, box)
        if (rows := self._envelopes[period]) is None:
            nowhere: list[Floats] = [np.zeros((1, len(positions))) for positions in self._periods.positions]
            self._periods.add(Cuts(np.array([period]), np.ones(1), nowhere, feasibility=True))
            known.lower = np.inf
            return
        answer, cut, _ = rows.solve(self._periods.dual, period, state)
        self._periods.add(cut)
        value = self._periods.dual.value(cut, state)
        if not answer.infeasible:
            known.lower = max(known.lower, value)
            self._adopt(key, [answer.x])
        elif value > 0:
            known.lower = np.inf
            self._periods.tell_master(key, np.inf)

    def _branch(self, key: Key, search: SpatialSearch, boxes: int) -> bool:
        known = self._periods.known[key]
        if not search.can_improve:
            return False
        points = []
        for _ in range(boxes if self._periods.master.cheap else 16 * boxes):
            if search.can_improve and self._periods.in_time() and (x := search.step(known.upper)) is not None:
                points.append(x)
        self._adopt(key, points)
        known.lower = max(known.lower, min(search.lower, known.upper))
        self._periods.tell_master(key, known.lower)
        return True

    def _adopt(self, key: Key, relaxed: list[Floats]) -> None:
        if points := [x for x in relaxed if np.isfinite(x).all()]:
            self._periods.known[key].relaxed_x = points[-1]
            self._periods.offer([key] * len(points), np.array(points).T)

    @cached_property
    def _nlp(self) -> LocalNlp:
        return LocalNlp(self._periods.program)

    @cached_property
    def _max_l(self) -> Floats:
        return implied_bounds(self._periods.feeder, relaxed=False).max_l
