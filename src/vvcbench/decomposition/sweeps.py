"""Many periods at once in the kernel: their cone programs, their power flows, and intervals around those."""

from __future__ import annotations

import ctypes
import math
import threading
from ctypes import c_double, c_int64, c_void_p
from typing import NamedTuple

import numpy as np

from vvcbench.arrays import Bools, Floats, Ints
from vvcbench.decomposition.envelopes import Boxes, Envelopes, RowPrices
from vvcbench.decomposition.kernel import LANES, address, call
from vvcbench.decomposition.period_model import PeriodModel
from vvcbench.decomposition.skeleton import Skeleton, skeleton_of
from vvcbench.solution import Solution

LARGE = 400  # buses from which on the quick method can pay,
FEW = 8  # if there are this many for each node of the skeleton
KINKS = 24  # as in `kernel/batch.h`
_ALIGNED = 64  # bytes
_GIVEN = ("p_demand", "q_demand", "ratio", "energy", "ranges", "current_rows", "loss_rows")
_FOUND = ("set_points", "flows", "prices", "link_prices", "limit_prices", "report")

Shapes = dict[str, tuple[int, ...]]


class _Batch(ctypes.Structure):
    """See `kernel/batch.h`."""

    _fields_ = [
        *((name, c_int64) for name in ("buses", "converters", "links", "branches")),
        *((name, c_void_p) for name in ("parent", "converter_bus", "network", "ratings")),
        *((name, c_double) for name in ("v_slack", "loss_weight", "deviation_weight", "scale", "tolerance")),
        *((name, c_int64) for name in ("strict", "columns")),
        *(
            (name, c_void_p)
            for name in (*_GIVEN, *_FOUND, "slope", "kinks", "bends", "kink_shares", "skeleton", "node")
        ),
    ]


class Swept(NamedTuple):
    """One column for each period that was asked for."""

    set_points: Floats
    x: Floats | None  # the model's variables, without the deviations
    y: Floats  # multipliers of its linear rows
    row_prices: RowPrices | None
    cost: Floats  # of the exact power flow of the set-points
    violation: Floats  # of any limit, in that power flow
    converged: Bools
    excess: Floats  # of `x` over a limit: the method pays for breaking one where it finds no other way
    iterations: Floats


class Sweeps:
    """The kernel knows one kind of device, the converter. A set-point is the P or the Q of one."""

    def __init__(self, model: PeriodModel, tolerance: float) -> None:
        self._model, f, controls = model, model.feeder, model.controls
        terminals, ends = f.terminals, len(f.terminals)
        # The two set-points of an inverter under (22) share a converter, and any other has its own.
        alone = np.ones(len(controls), dtype=bool)
        alone[controls.disc_q] = False
        owner = ends + np.cumsum(alone) - 1
        owner[controls.disc_q] = owner[controls.disc_p]
        buses = np.concatenate([terminals.bus, controls.bus[alone]])
        power = np.concatenate([np.arange(2).repeat(ends), controls.gain["p"] == 0])
        self._places = power, np.concatenate([np.arange(ends), np.arange(ends), owner])

        most = np.concatenate([terminals.capacity, terminals.max_q])[:, None].repeat(f.periods, axis=1)
        self.whole = np.array([np.concatenate([-most, controls.low]), np.concatenate([most, controls.high])])
        ratings, ranges = np.zeros((5, len(buses))), np.zeros((7, len(buses), f.periods))
        ratings[:2, :ends], ratings[2, :ends], ratings[3, :ends] = 1.0, terminals.loss, terminals.capacity
        if len(controls):
            own, reach = (power[2 * ends :], owner), np.maximum(-controls.low, controls.high).max(axis=1)
            ratings[own], ranges[5:][own] = np.where(own[0], controls.gain["q"], controls.gain["p"]), controls.price
            ratings[4, owner[own[0] == 0]] = controls.gain["q"][own[0] == 0]
            ratings[3, owner] = 2 * reach  # out of the way
            ratings[3, owner[controls.disc_p]], ranges[4, owner[controls.disc_p]] = controls.radius, controls.centre
            # The set-point that a converter lacks has a range, but no effect.
            ranges[:4, owner] = np.array([-0.5, 0.5, -0.5, 0.5])[:, None, None] * reach[:, None]
        ratings[3] = np.maximum(ratings[3], 1e-9)
        ranges[0:4:2][self._places], ranges[1:4:2][self._places] = self.whole
        self._ranges = ranges

        lines = [f.r, f.x, f.loss_r, controls.shunt["p"], controls.shunt["q"], f.max_l, *f.limits, *f.desired]
        self._arrays = f.tree.parent.astype(np.int64), buses, np.array(lines), ratings
        weights = f.v_slack, f.loss_weight, f.deviation_weight, 6.4 / model.cost_scale, tolerance
        self._sizes = f.buses, len(buses), ends // 2
        self._fixed = (*self._sizes, len(model.branches), *map(address, self._arrays), *weights)
        self._tolerance, self._local = tolerance, threading.local()
        skeleton = skeleton_of(f, buses) if f.buses >= LARGE else None
        self._skeleton = skeleton if skeleton and FEW * len(skeleton.parent) <= f.buses else None
        self.can_reduce = self._skeleton is not None

    def solve(
        self, periods: Ints, schedule: Ints | Floats, rows: Envelopes | None = None, strict: bool = False
    ) -> Swept:
        """By the interior-point method. A position may be fractional."""
        b, ends, given = self._model.branches, 2 * self._sizes[2], self._given(periods, schedule)
        if rows is not None:
            given["ranges"][0:4:2][self._places], given["ranges"][1:4:2][self._places] = rows.set_points
            given |= {"current_rows": rows.current, "loss_rows": np.ascontiguousarray(rows.loss)}
        found = self._run("solve_periods", given, _shapes(*self._sizes, enveloped=rows is not None), strict)
        flows, limits, chosen = found["flows"], found["limit_prices"], found["set_points"][self._places]
        converters = chosen[: 2 * ends], found["set_points"][2, :ends], chosen[2 * ends :]
        x = np.concatenate([*flows[:3, b], flows[3], 0 * flows[3], *converters])
        if rows is None:
            return self._swept(periods, found, x)
        of_ends = np.array([limits[0:4:2][self._places], limits[1:4:2][self._places]])
        limits[2:4] = 0.0  # those were the ends of the box, and not (4)–(5)
        return self._swept(periods, found, x, RowPrices(found["prices"][4:, b], limits[6:, :ends], of_ends))

    def reduce(self, periods: Ints, schedule: Ints | Floats, start: Floats) -> Swept:
        """By the quick method, from the set-points `start`. `excess` is then what it paid for broken limits."""
        given = self._given(periods, schedule) | {"set_points": self._placed(start)}
        shapes = {name: shape for name, shape in _shapes(*self._sizes).items() if name not in ("set_points", "flows")}
        return self._swept(periods, self._run("reduce_periods", given, shapes), None)

    def _swept(self, periods: Ints, found: dict[str, Floats], x: Floats | None, rows: RowPrices | None = None) -> Swept:
        model, prices = self._model, found["prices"]
        balances = prices[0, model.branches], prices[1, model.branches], prices[2], found["link_prices"]
        limits = *found["limit_prices"][3:1:-1, : 2 * self._sizes[2]], prices[3, model.rated]
        y = np.concatenate([*balances, *limits, np.zeros((int(model.max_losses is not None), len(periods)))])
        cost, violation, error, excess, iterations = found["report"]
        cost += model.controls.constant[periods]
        return Swept(
            found["set_points"][self._places], x, y, rows, cost, violation, error <= self._tolerance, excess, iterations
        )

    def _placed(self, set_points: Floats) -> Floats:
        table = np.zeros((3, self._sizes[1], set_points.shape[1]))
        table[self._places] = set_points
        return table

    def replay(self, periods: Ints, schedule: Ints, set_points: Floats) -> tuple[Solution, Floats, Floats]:
        """The power flows of these set-points, their costs, and how far each breaks a limit."""
        f, controls, ends = self._model.feeder, self._model.controls, 2 * self._sizes[2]
        given = self._given(periods, schedule)
        given["set_points"] = self._placed(np.clip(set_points, *self.whole[..., periods]))
        found = self._run("replay_periods", given, {"flows": (4, f.buses), "report": (2,)})
        settled, flows, report = found["set_points"], found["flows"], found["report"]
        flows[:2, 0] = flows[2, [tap.bus for tap in f.taps if not (f.r[tap.bus] or f.x[tap.bus])]] = 0.0
        tables = dict(
            zip(("p", "q", "l", "v", "sop_p", "sop_q", "sop_loss"), (*flows, *settled[:, :ends]), strict=True)
        )
        tables |= controls.tables(settled[self._places][2 * ends :]) | {"schedule": schedule.astype(float)}
        return Solution.of(tables), report[0] + controls.constant[periods], report[1]

    def enclose(self, periods: Ints, lowest: Ints, highest: Ints, set_points: Floats | None = None) -> Boxes:
        """For all positions between those of two schedules, and all set-points in a box."""
        given, other = self._given(periods, lowest), self._given(periods, highest)
        for name in ("q_demand", "ratio"):
            given[name] = np.array([np.minimum(given[name], other[name]), np.maximum(given[name], other[name])])
        if set_points is not None:
            given["ranges"][0:4:2][self._places], given["ranges"][1:4:2][self._places] = set_points
        found = self._run("enclose_periods", given, {"flows": (4, 2, self._sizes[0]), "report": (1,)})
        narrowed = np.array([found["ranges"][side:4:2][self._places] for side in (0, 1)])
        p, q, l, v = found["flows"]
        return Boxes(narrowed, p, q, l, v, found["report"][0] + self._model.controls.constant[periods])

    def _given(self, periods: Ints, schedule: Ints | Floats) -> dict[str, Floats]:
        f = self._model.feeder
        q_demand, ratio = f.q_demand.take(periods, axis=1), np.ones((f.buses, len(periods)))
        for tap, positions in zip(f.taps, schedule, strict=False):
            ratio[tap.bus] = tap.ratio_at(positions) ** 2
        for bank, units in zip(f.capacitors, schedule[len(f.taps) :], strict=True):
            q_demand[bank.bus] -= bank.step * units
        tables = f.p_demand.take(periods, axis=1), q_demand, ratio, self._model.controls.energy[periods]
        return dict(zip(_GIVEN, (*tables, self._ranges.take(periods, axis=2)), strict=False))

    def _run(self, function: str, tables: dict[str, Floats], shapes: Shapes, strict: bool = False) -> dict[str, Floats]:
        """Returns `tables`, and new ones of these shapes. The last column fills any lanes that are left."""
        count, local = len(tables["energy"]), self._local
        width = count + -count % LANES
        if width > count:
            padded = np.minimum(np.arange(width), count - 1)
            tables = {name: table.take(padded, axis=-1) for name, table in tables.items()}
        tables |= {name: np.zeros((*shape, width)) for name, shape in shapes.items()}
        batch = _Batch(*self._fixed, strict, width, **{name: address(table) for name, table in tables.items()})
        if self._skeleton:
            local.skeleton = getattr(local, "skeleton", None) or self._skeleton_batch(self._skeleton)
            batch.skeleton, batch.node = ctypes.addressof(local.skeleton[0]), address(self._skeleton.node)
        if not hasattr(local, "scratch"):
            local.scratch = _aligned((call("scratch_bytes", ctypes.byref(batch)) // 8,))
        call(function, ctypes.byref(batch), local.scratch)
        return tables if width == count else {name: table[..., :count] for name, table in tables.items()}

    def _skeleton_batch(self, skeleton: Skeleton) -> tuple[_Batch, object]:
        """And the arrays that it points to. It has no limit or deviation of its own."""
        nodes, (_, converters, links), (_, buses, _, ratings) = len(skeleton.parent), self._sizes, self._arrays
        rest = np.outer([0, 0, np.inf, 0.01, 10, 0.01, 10], np.ones(nodes))
        arrays = skeleton.parent, skeleton.node[buses], np.vstack([skeleton.lines, rest]).copy(order="C"), ratings
        shapes = _shapes(nodes, converters, links) | {"energy": (), "ranges": self._ranges.shape[:2]}
        shapes |= dict.fromkeys(("p_demand", "q_demand", "ratio", "slope"), (nodes,))
        shapes |= dict.fromkeys(("kinks", "bends", "kink_shares"), (nodes, KINKS))
        tables = {name: _aligned((*shape, LANES)) for name, shape in shapes.items()}
        weights = (
            self._model.feeder.v_slack,
            self._model.feeder.loss_weight,
            0.0,
            6.4 / self._model.cost_scale,
            self._tolerance,
        )
        pointers = {name: address(table) for name, table in tables.items()}
        return _Batch(nodes, converters, links, 0, *map(address, arrays), *weights, False, LANES, **pointers), (
            arrays,
            tables,
        )


def _shapes(buses: int, converters: int, links: int, enveloped: bool = False) -> Shapes:
    """Of what a solve finds, for one column."""
    shapes = (3, converters), (4, buses), (4 + 2 * enveloped, buses), (links,), (8, converters), (5,)
    return dict(zip(_FOUND, shapes, strict=True))


def _aligned(shape: tuple[int, ...]) -> Floats:
    """Zeros, at an address from which the processor can load all lanes at once."""
    memory = np.zeros(math.prod(shape) + _ALIGNED // 8)
    return memory[-address(memory) % _ALIGNED // 8 :][: math.prod(shape)].reshape(shape)
