"""The cone program of one period with its devices fixed, assembled once for all periods and states."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from vvcbench.arrays import Floats, Ints
from vvcbench.case import Feeder
from vvcbench.decomposition.cone_solver import Cones, Iterate, ReusedSolver, solve_once
from vvcbench.decomposition.controls import Controls
from vvcbench.decomposition.rows import Rows
from vvcbench.decomposition.states import State
from vvcbench.solution import Solution

# Where a cone is slack the dual prices l at zero, and noise below zero costs the bound dearly, since l may be
# huge. Solving with l a little cheaper leaves its true price safely positive.
DISCOUNT = 1e-8


@dataclass(frozen=True)
class ConicAnswer:
    """Clarabel's last iterate. Callers check `x` and bound with `y`, so nothing rests on its status."""

    x: Floats
    y: Floats  # multipliers of the program's linear rows
    extra_y: Floats  # and of any rows added for this solve
    infeasible: bool  # the multipliers are offered as a certificate of infeasibility


class PeriodProgram:
    """Minimise `cost`·x over the linear rows and the domain X: the cones, voltage limits, deviations and `controls`.

    `dual` prices the linear rows and minimises over X in closed form. `max_losses` caps each period's
    losses, which restricts the model; only `repair` uses it.
    """

    def __init__(self, feeder: Feeder, max_losses: Floats | None = None) -> None:
        self.feeder = f = feeder
        self.controls = controls = Controls(f)
        # A branch with no impedance and no rating needs no flow variables: its two ends balance as one.
        self.branches = np.flatnonzero((f.r != 0) | (f.x != 0) | np.isfinite(f.max_l))
        self.upstream = f.tree.parent[self.branches]
        sizes = [len(self.branches)] * 3 + [f.buses] * 2 + [len(f.terminals)] * 3 + [len(controls)]
        self.width = sum(sizes)
        columns = np.split(np.arange(self.width), np.cumsum(sizes)[:-1])
        self.p, self.q, self.l, self.v, self.aux, self.sop_p, self.sop_q, self.sop_loss, self.z = columns
        self.set_points = np.concatenate([self.sop_p, self.sop_q, self.z])

        self.cost = np.zeros(self.width)
        self.cost[self.l] = f.loss_weight * f.loss_r[self.branches]
        self.cost[self.sop_loss] = f.loss_weight
        self.cost[self.aux] = f.deviation_weight
        self.supplied = np.zeros(self.width)  # what the grid supplies for each variable, the controls aside
        self.supplied[self.l], self.supplied[self.sop_loss] = f.r[self.branches], 1.0
        self.supplied[self.v] = controls.shunt["p"]
        self._cost_varies = bool(controls.energy.any() or controls.price.any())

        rows = Rows()
        self._add_equalities(rows)
        self.equalities = rows.count
        self._add_limits(rows, max_losses is not None)
        self.linear = rows.count
        self.cones = self._add_domain(rows)
        self.matrix, self._rhs = rows.assemble(self.width)

        # Right-hand sides of the linear rows for every period, with all capacitors off.
        self.period_rhs = np.repeat(self._rhs[: self.linear, None], f.periods, axis=1)
        fed = self.active_row >= 0
        np.add.at(self.period_rhs, self.active_row[fed], f.p_demand[fed])
        np.add.at(self.period_rhs, self.reactive_row[fed], f.q_demand[fed])
        if max_losses is not None:
            self.period_rhs[-1] = max_losses
        self._ratio_entries = [self._entry(self.voltage_row[tap.bus], self.v[tap.bus]) for tap in f.taps]
        self._reused: dict[bool, ReusedSolver] = {}
        self._limited: set[int] = set()  # periods in which a voltage limit has been seen to bind
        self.solves = 0

    def _add_equalities(self, rows: Rows) -> None:
        f, b = self.feeder, self.branches
        r, x, parent = f.r[b], f.x[b], f.tree.parent
        # Each bus balances in the row of the nearest branch upstream that has flow variables.
        owner = np.full(f.buses, -1)
        owner[b] = np.arange(len(b))
        self._ideal = np.flatnonzero(owner < 0)[1:]
        for j in self._ideal:
            owner[j] = owner[parent[j]]

        def balance(flow: Ints, impedance: Floats, sop: Ints, power: str) -> Ints:
            own = rows.add(len(b), 0.0, (flow, 1.0), (self.l, -impedance))
            row_of = np.append(own, -1)[owner]
            rows.put(row_of[self.upstream], flow, -1.0)
            rows.put(row_of[f.terminals.bus], sop, 1.0)
            gain, shunt = self.controls.gain[power], self.controls.shunt[power]
            rows.put(row_of[self.controls.bus[gain != 0]], self.z[gain != 0], gain[gain != 0])
            rows.put(row_of[shunt != 0], self.v[shunt != 0], -shunt[shunt != 0])
            return row_of

        self.active_row = balance(self.p, r, self.sop_p, "p")  # (34)
        self.reactive_row = balance(self.q, x, self.sop_q, "q")  # (35)

        # (36), or (47) with the ratio in place of the -1. Row 0 holds the slack voltage.
        self.voltage_row = rows.add(f.buses, np.append(-f.v_slack, np.zeros(f.buses - 1)), (self.v, -1.0))
        rows.put(self.voltage_row[1:], self.v[parent[1:]], 1.0)
        for columns, values in ((self.p, -2 * r), (self.q, -2 * x), (self.l, r**2 + x**2)):
            rows.put(self.voltage_row[b], columns, values)

        ends = [(part[end::2], 1.0) for part in (self.sop_p, self.sop_loss) for end in (0, 1)]
        rows.add(len(f.terminals) // 2, 0.0, *ends)  # (1)

    def _add_limits(self, rows: Rows, cap_losses: bool) -> None:
        f = self.feeder
        for sign in (1.0, -1.0):
            rows.add(len(f.terminals), f.terminals.max_q, (self.sop_q, sign))  # (4)–(5)
        max_l = f.max_l[self.branches]
        rated = np.isfinite(max_l)
        rows.add(int(rated.sum()), max_l[rated], (self.l[rated], 1.0))  # (38)
        if cap_losses:
            row = rows.add(1, 0.0)
            rows.put(row.repeat(len(self.l)), self.l, f.r[self.branches])
            rows.put(row.repeat(len(self.sop_loss)), self.sop_loss, 1.0)

    def _add_domain(self, rows: Rows) -> Cones:
        f, terminals, count = self.feeder, self.feeder.terminals, len(self.branches)
        rows.add(f.buses - 1, -f.limits[0, 1:], (self.v[1:], -1.0))  # (37)
        rows.add(f.buses - 1, f.limits[1, 1:], (self.v[1:], 1.0))
        rows.add(f.buses, f.desired[1], (self.v, 1.0), (self.aux, -1.0))  # (44)
        rows.add(f.buses, -f.desired[0], (self.v, -1.0), (self.aux, -1.0))  # (45)
        rows.add(f.buses, 0.0, (self.aux, -1.0))  # (46)
        lossless = self.sop_loss[terminals.loss == 0]
        rows.add(len(lossless), 0.0, (lossless, 1.0))
        self.range_rows = [rows.add(len(self.z), 0.0, (self.z, sign)) for sign in (-1.0, 1.0)]
        self.polyhedral = rows.count  # every later row belongs to a second-order cone

        cone = self._cone_rows = rows.add(4 * count, 0.0).reshape(count, 4).T  # (39)
        for row, sign in ((cone[0], -1.0), (cone[1], 1.0)):
            rows.put(row, self.l, -1.0)
            rows.put(row, self.v[self.upstream], sign)
        rows.put(cone[2], self.p, -2.0)
        rows.put(cone[3], self.q, -2.0)

        cone = rows.add(3 * len(terminals), 0.0).reshape(-1, 3).T  # (40)–(41)
        rows.put(cone[0], self.sop_loss, -1.0)
        rows.put(cone[1], self.sop_p, -terminals.loss)
        rows.put(cone[2], self.sop_q, -terminals.loss)

        cone = rows.add(3 * len(terminals), np.kron(terminals.capacity, [1, 0, 0])).reshape(-1, 3).T  # (42)
        rows.put(cone[1], self.sop_p, -1.0)
        rows.put(cone[2], self.sop_q, -1.0)

        controls = self.controls
        cone = rows.add(3 * len(controls.radius), np.kron(controls.radius, [1, 0, 0])).reshape(-1, 3).T  # (22)
        rows.put(cone[1], self.z[controls.disc_p], 1.0)
        rows.put(cone[2], self.z[controls.disc_q], -1.0)
        self._centre_rows = cone[1]
        sizes = [4] * count + [3] * (2 * len(terminals) + len(controls.radius))
        return Cones(self.equalities, self.polyhedral - self.equalities, sizes)

    def _entry(self, row: int, column: int) -> int:
        start, stop = self.matrix.indptr[column : column + 2]
        return int(start + np.flatnonzero(self.matrix.indices[start:stop] == row)[0])

    def instance(self, period: int, state: State | Floats) -> tuple[Floats, Floats]:
        """The matrix entries and the right-hand side of one period in one state."""
        f = self.feeder
        entries, rhs = self.matrix.data.copy(), self._rhs.copy()
        rhs[: self.linear] = self.period_rhs[:, period]
        for entry, tap, position in zip(self._ratio_entries, f.taps, state, strict=False):
            entries[entry] = -(tap.ratio_at(position) ** 2)
        for bank, units in zip(f.capacitors, state[len(f.taps) :], strict=True):
            if (row := self.reactive_row[bank.bus]) >= 0:
                rhs[row] -= bank.step * units
        if len(controls := self.controls):
            rhs[self.range_rows[0]], rhs[self.range_rows[1]] = -controls.low[:, period], controls.high[:, period]
            rhs[self._centre_rows] = controls.centre[:, period]
        return entries, rhs

    def cost_in(self, period: int) -> Floats:
        """Without the period's constant."""
        cost = self.cost + self.controls.energy[period] * self.supplied
        cost[self.z] = self.controls.price[:, period]
        return cost

    @cached_property
    def cost_scale(self) -> float:
        """A cost near 10 starts the interior-point method close to its central path."""
        f, controls = self.feeder, self.controls
        largest = max(np.abs(controls.loss_weight).max(), np.abs(controls.price).max(initial=0.0) / 10)
        return 6.4 / (largest or f.deviation_weight or 1.0)

    def row_weights(self) -> Floats:
        """A cone's multiplier grows with its resistance. Weights to match save a quarter of the iterations."""
        weights = np.ones(len(self._rhs))
        weights[self._cone_rows] = np.sqrt(np.maximum(64 * self.feeder.r[self.branches], 1e-3))
        return weights

    def solve(self, period: int, state: State | Floats) -> ConicAnswer:
        """The fast path. Voltage limits seldom bind, so a period goes without their rows until it breaks one."""
        entries, rhs = self.instance(period, state)
        ratios = entries[self._ratio_entries].tolist()
        cost = self.cost_in(period) if self._cost_varies else None
        if period not in self._limited:
            answer = self._answer(self._reused_solver(limits=False).solve(ratios, rhs, cost))
            (low, high), v = self.feeder.limits[:, 1:], answer.x[self.v[1:]]
            if not answer.infeasible and ((low <= v) & (v <= high)).all():
                return answer
            self._limited.add(period)
        return self._answer(self._reused_solver(limits=True).solve(ratios, rhs, cost))

    def _reused_solver(self, limits: bool) -> ReusedSolver:
        if limits not in self._reused:
            weights, varying = self.row_weights(), np.array(self._ratio_entries, dtype=np.int64)
            weights[self.linear : self.linear + 2 * (self.feeder.buses - 1)] = limits
            self._reused[limits] = ReusedSolver(self.matrix, self.cost, self.cones, weights, self.cost_scale, varying)
        return self._reused[limits]

    def solve_carefully(
        self,
        period: int,
        state: State,
        extra: tuple[sparse.csc_matrix, Floats] | None = None,
        near: Floats | None = None,
    ) -> ConicAnswer:
        """A fresh solver with all safeguards, and with the `extra` rows G·x ≤ h if there are any.

        With `near`, an earlier point, each l is measured in units of its size there, and its cone is balanced to
        match. A branch with almost no impedance can take an l of millions, which is out of reach otherwise.
        """
        entries, rhs = self.instance(period, state)
        matrix, cones, units = self.with_entries(entries), self.cones, np.ones(self.width)
        if near is not None:
            units[self.l] = np.clip(near[self.l], 1.0, 1e12)
            balance = np.ones(len(rhs))
            balance[self._cone_rows[:2]] = np.sqrt(units[self.l])
            columns = np.repeat(np.arange(self.width), np.diff(matrix.indptr))
            factor = balance[matrix.indices]
            matrix = self.with_entries(
                entries * units[columns] * np.where(np.isin(columns, self.l), 1 / factor, factor)
            )
        if extra is not None:
            matrix = sparse.vstack([matrix, extra[0].multiply(units)], format="csc")
            rhs = np.concatenate([rhs, extra[1]])
            cones = cones._replace(more_inequalities=len(extra[1]))
        cost = self.cost_in(period) * units
        cost[self.l] -= DISCOUNT
        answer = self._answer(solve_once(matrix, cost, rhs, cones))
        return replace(answer, x=answer.x * units)

    def with_entries(self, entries: Floats) -> sparse.csc_matrix:
        return sparse.csc_matrix((entries, self.matrix.indices, self.matrix.indptr), shape=self.matrix.shape)

    def _answer(self, iterate: Iterate) -> ConicAnswer:
        self.solves += 1
        return ConicAnswer(iterate.x, iterate.z[: self.linear], iterate.z[len(self._rhs) :], iterate.infeasible)

    def solution(self, periods: Ints, schedule: Ints, x: Floats) -> Solution:
        """The operating points in the columns of `x`, with the flows of ideal branches filled in."""
        f = self.feeder
        l = np.zeros((f.buses, len(periods)))
        l[self.branches] = x[self.l]
        tables = {name: x[getattr(self, name)] for name in ("v", "sop_p", "sop_q", "sop_loss")}
        tables |= self.controls.tables(x[self.z]) | {"schedule": schedule.astype(float)}
        p_net, q_net = f.during(periods).net_demand(tables)
        p, q = self._flows(x[self.p], p_net), self._flows(x[self.q], q_net)
        # With next to no impedance, l barely enters any equation and is left anywhere. Give it its physical value.
        physical = (p**2 + q**2) / np.maximum(x[self.v][f.tree.parent], 1e-9)
        excess = np.abs(l - physical)
        impedance = np.hypot(f.r, f.x)[:, None]
        l = np.where((impedance < 1e-5) & (impedance * excess < 1e-7), physical, l)
        l[[tap.bus for tap in f.taps if not impedance[tap.bus]]] = 0.0
        return Solution.of(tables | {"l": l, "p": p, "q": q})

    def columns(self, point: Solution) -> Floats:
        """The reverse of `solution`."""
        x = np.zeros((self.width, point.v.shape[1]))
        for name in ("p", "q", "l"):
            x[getattr(self, name)] = point[name][self.branches]
        for name in ("v", "sop_p", "sop_q", "sop_loss"):
            x[getattr(self, name)] = point[name]
        for name, rows in self.controls.rows.items():
            x[self.z[rows]] = point[name]
        x[self.aux] = np.abs(point.v - np.clip(point.v, *self.feeder.desired[:, :, None]))
        return x

    def _flows(self, solved: Floats, demand: Floats) -> Floats:
        """A branch without variables carries the demand at its end and the flows of the branches beyond."""
        tree, flows = self.feeder.tree, np.zeros_like(demand)
        flows[self.branches] = solved
        needed = demand + tree.children_sum(flows)
        for j in self._ideal[::-1]:
            flows[j] = needed[j]
            needed[tree.parent[j]] += needed[j]
        return flows
