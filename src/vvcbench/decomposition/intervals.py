"""Enclosures of every exact operating point of one period, given a box of set-points."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from vvcbench.arrays import Floats
from vvcbench.case import Feeder
from vvcbench.decomposition.controls import Controls
from vvcbench.decomposition.states import State, reachable

# Every interval is widened by this much, far more than rounding can take from it.
OUTWARD = 1e-10
_WIDEN = np.array([-OUTWARD, OUTWARD])
MAX_SWEEPS = 60


@dataclass(frozen=True)
class Box:
    """The last axis of each array is (lower, upper). `sop` stacks the terminals' P above their Q."""

    sop: Floats
    v: Floats
    l: Floats
    p: Floats
    q: Floats
    controls: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def set_points(self) -> Floats:
        return np.vstack([self.sop, self.controls])

    def within(self, set_points: Floats) -> Box:
        return replace(self, sop=set_points[: len(self.sop)], controls=set_points[len(self.sop) :])


def squares(interval: Floats) -> Floats:
    nearest = np.minimum(np.maximum(interval[:, 0], 0), interval[:, 1])
    return np.stack([nearest**2, (interval**2).max(axis=1)], axis=1)


def _scaled(factor: Floats, interval: Floats) -> Floats:
    product = factor[:, None] * interval
    return product if factor.min(initial=0) >= 0 else np.sort(product, axis=1)


def _times(interval: Floats, positive: Floats) -> Floats:
    return interval * np.where(interval >= 0, positive, positive[:, ::-1])


def _meet(a: Floats, b: Floats) -> Floats:
    return np.stack([np.maximum(a[:, 0], b[:, 0] - OUTWARD), np.minimum(a[:, 1], b[:, 1] + OUTWARD)], axis=1)


def _empty(interval: Floats) -> bool:
    return bool((interval[:, 0] > interval[:, 1]).any())


class Enclosure:
    """The backward and forward sweeps of a power flow, run on intervals."""

    def __init__(self, feeder: Feeder, period: int, state: State | None, controls: Controls | None = None) -> None:
        """With no `state`, the enclosures hold for every state that the devices can reach."""
        self.feeder = f = feeder
        self._period, self._controls = period, Controls(f) if controls is None else controls
        spans = [reachable(device)[[0, -1]] for device in f.devices] if state is None else np.outer(state, [1, 1])
        self._p, self._q = (np.outer(demand[:, period], [1.0, 1.0]) for demand in (f.p_demand, f.q_demand))
        for bank, units in zip(f.capacitors, spans[len(f.taps) :], strict=True):
            self._q[bank.bus] -= bank.step * units[::-1]
        # A branch's current is that at the far end of its impedance: ahead of its tap, if it has one.
        self._end, self._far = np.arange(f.buses), np.ones((f.buses, 2))
        self._referred = np.ones((f.buses, 2))
        for tap, positions in zip(f.taps, spans, strict=False):
            if f.r[tap.bus] or f.x[tap.bus]:
                self._far[tap.bus] = tap.squared_ratios(*positions)
            else:
                self._end[tap.bus] = f.tree.parent[tap.bus]
            self._referred[tap.bus : f.tree.end[tap.bus]] *= tap.squared_ratios(*positions)

    def whole(self, max_l: Floats) -> Box:
        f, controls = self.feeder, self._controls
        sop = np.outer(np.append(f.terminals.capacity, f.terminals.max_q), [-1.0, 1.0])
        unknown = np.tile([-np.inf, np.inf], (f.buses, 1))
        ranges = np.stack([controls.low[:, self._period], controls.high[:, self._period]], axis=1)
        return Box(sop, f.limits.T.copy(), np.outer(max_l, [0.0, 1.0]), unknown, unknown, ranges)

    def tighten(self, box: Box) -> Box | None:
        """A box inside `box` that holds all its exact points, or None when it holds none."""
        f, tree = self.feeder, self.feeder.tree
        sop = self._tighten_sops(box.sop)
        if sop is None:
            return None
        p_net, q_net = self._p.copy(), self._q.copy()
        controls = self._controls
        for power, net, injected in zip("pq", (p_net, q_net), np.split(sop, 2), strict=True):
            np.subtract.at(net, f.terminals.bus, injected[:, ::-1])
            np.add.at(net, controls.bus, _scaled(-controls.gain[power], box.controls))

        v, l = box.v, box.l
        shunted = controls.shunt["p"].any() or controls.shunt["q"].any()
        for _ in range(MAX_SWEEPS):
            p_lost, q_lost = _scaled(f.r, l), _scaled(f.x, l)
            p_shunt, q_shunt = (_scaled(controls.shunt[power], v) if shunted else 0.0 for power in "pq")
            p, q = tree.subtree_sum(p_net + p_shunt + p_lost), tree.subtree_sum(q_net + q_shunt + q_lost)
            # At the receiving end, a branch's own losses drop out of its flow: (15) reads l·v_j = P² + Q².
            p_out, q_out = p - p_lost, q - q_lost
            width, spread = np.ptp(l, axis=1).sum(), np.ptp(v, axis=1).sum()
            l = _meet(l, (squares(p_out) + squares(q_out)) / (self._far * v[self._end])[:, ::-1])
            l[0] = 0.0
            drop = 2 * (_scaled(f.r, p_out) + _scaled(f.x, q_out)) + _scaled(f.r**2 + f.x**2, l)
            source_side = f.v_slack - tree.path_sum(_times(drop, self._referred[tree.parent]))[:, ::-1]
            v = _meet(v, _times(source_side, 1 / self._referred[:, ::-1]))
            if _empty(l) or _empty(v):
                return None
            if np.ptp(l, axis=1).sum() >= 0.97 * width and not (shunted and np.ptp(v, axis=1).sum() < 0.97 * spread):
                break
        return Box(sop, v, l, p + _WIDEN, q + _WIDEN, box.controls)

    def _tighten_sops(self, sop: Floats) -> Floats | None:
        """Through the capacity (6)–(7) and the balance (1)–(3)."""
        terminals = self.feeder.terminals
        p, q = np.split(sop, 2)
        other_end = np.arange(len(terminals)) ^ 1
        for _ in range(3):
            room = np.sqrt(np.maximum(terminals.capacity**2 - squares(q)[:, 0], 0))
            p = _meet(p, np.outer(room, [-1.0, 1.0]))
            room = np.sqrt(np.maximum(terminals.capacity**2 - squares(p)[:, 0], 0))
            q = _meet(q, np.outer(room, [-1.0, 1.0]))
            apparent = np.minimum(np.sqrt(squares(p) + squares(q)), terminals.capacity[:, None])
            loss = terminals.loss[:, None] * apparent
            p = _meet(p, -(p[other_end] + loss + loss[other_end])[:, ::-1])
            if _empty(p) or _empty(q):
                return None
        return np.vstack([p, q])

    def least_cost(self, box: Box) -> float:
        f, controls, t = self.feeder, self._controls, self._period
        p, q = np.split(box.sop, 2)
        losses = f.loss_r @ box.l + f.terminals.loss @ np.sqrt(squares(p) + squares(q))
        deviation = np.maximum(box.v[:, 0] - f.desired[1], 0) + np.maximum(f.desired[0] - box.v[:, 1], 0)
        shunted = _scaled(controls.energy[t] * controls.shunt["p"], box.v)[:, 0].sum()
        in_source = (controls.energy[t] * (f.r - f.loss_r) @ box.l).min()
        priced = controls.constant[t] + in_source + shunted + _scaled(controls.price[:, t], box.controls)[:, 0].sum()
        return float((controls.loss_weight[t] * losses).min() + f.deviation_weight * deviation.sum() + priced)
