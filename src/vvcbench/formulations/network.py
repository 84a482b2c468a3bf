"""The DistFlow equations. Each builder names its equation in U and I, then in v and l."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vvcbench.arrays import Floats
from vvcbench.case import Feeder
from vvcbench.formulations import Model


def power_balance(m: Model, feeder: Feeder) -> None:
    """(12)–(13), or (34)–(35), with the injections (16)–(17), (20)–(21) and (27) substituted."""
    children, terminals, banks = defaultdict(list), defaultdict(list), defaultdict(list)
    for j in m.branches:
        children[feeder.tree.parent[j]].append(j)
    for k in m.terminals:
        terminals[feeder.terminals.bus[k]].append(k)
    for d, bank in enumerate(feeder.capacitors, start=len(feeder.taps)):
        banks[bank.bus].append((d, bank.step))

    def arriving(flow: Any, impedance: Floats, sop: Any, j: int, t: int) -> Any:
        lost = float(impedance[j]) * m.l[j, t] if impedance[j] else 0
        return flow[j, t] - lost - sum(flow[k, t] for k in children[j]) + sum(sop[k, t] for k in terminals[j])

    def active(m: Model, j: int, t: int) -> Any:
        return arriving(m.p, feeder.r, m.sop_p, j, t) == float(feeder.p_demand[j, t])

    def reactive(m: Model, j: int, t: int) -> Any:
        switched = sum(step * m.position[d, t] for d, step in banks[j])
        return arriving(m.q, feeder.x, m.sop_q, j, t) + switched == float(feeder.q_demand[j, t])

    m.active_balance = pyo.Constraint(m.branches, m.periods, rule=active)
    m.reactive_balance = pyo.Constraint(m.branches, m.periods, rule=reactive)


def voltage_drop(m: Model, feeder: Feeder) -> None:
    """(14), or (36)."""

    def rule(m: Model, j: int, t: int) -> Any:
        r, x = float(feeder.r[j]), float(feeder.x[j])
        drop = 2 * r * m.p[j, t] + 2 * x * m.q[j, t] - (r**2 + x**2) * m.l[j, t]
        return _upstream_v(m, feeder, j, t) - m.v[j, t] - drop == 0

    m.voltage_drop = pyo.Constraint(m.lines, m.periods, rule=rule)


def current_equality(m: Model, feeder: Feeder) -> None:
    """(15), which is nonconvex."""
    m.current = pyo.Constraint(m.lines, m.periods, rule=lambda m, j, t: _excess_flow(m, feeder, j, t) == 0)


def current_cone(m: Model, feeder: Feeder) -> None:
    """(39)."""
    m.current = pyo.Constraint(m.lines, m.periods, rule=lambda m, j, t: _excess_flow(m, feeder, j, t) <= 0)


def _excess_flow(m: Model, feeder: Feeder, j: int, t: int) -> Any:
    """Zero where P² + Q² = l·v, and negative where l is larger.

    The rotated form is (39) squared and expanded, which cone solvers detect. The other two are convex
    functions, which outer approximation needs.
    """
    flow, l, v = _flow_squared(m, j, t), m.l[j, t], _upstream_v(m, feeder, j, t)
    tuning = m.style.tuning
    if tuning.cone_form == "norm":
        excess = pyo.sqrt(4 * flow + (l - v) ** 2) - (l + v)
    else:
        excess = flow / v - l if tuning.cone_form == "quotient" else flow - l * v
    return tuning.cone_scale * excess


def tap_changer_rating(m: Model, feeder: Feeder) -> None:
    """(19) on a tap changer's branch, which has no current variable. It is convex."""

    def rule(m: Model, j: int, t: int) -> Any:
        return _flow_squared(m, j, t) <= float(feeder.max_l[j]) * _upstream_v(m, feeder, j, t)

    rated = [tap.bus for tap in feeder.taps if np.isfinite(feeder.max_l[tap.bus])]
    m.tap_changer_rating = pyo.Constraint(rated, m.periods, rule=rule)


def _flow_squared(m: Model, j: int, t: int) -> Any:
    return m.p[j, t] ** 2 + m.q[j, t] ** 2


def _upstream_v(m: Model, feeder: Feeder, j: int, t: int) -> Any:
    i = int(feeder.tree.parent[j])
    return m.v[i, t] if i else feeder.v_slack
