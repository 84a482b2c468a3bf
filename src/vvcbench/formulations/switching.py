"""Tap changers, and the moves of tap changers and capacitor banks."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from vvcbench.case import Feeder
from vvcbench.formulations import Model


def moves(m: Model, feeder: Feeder) -> None:
    """(55) and (58): the exact linear form of the absolute values in (10), (25) and (28)."""

    def rule(m: Model, d: int, t: int) -> Any:
        before = m.position[d, t - 1] if t else feeder.devices[d].initial
        return m.position[d, t] - before == m.move_up[d, t] - m.move_down[d, t]

    m.move = pyo.Constraint(m.devices, m.periods, rule=rule)


def move_limits(m: Model, feeder: Feeder) -> None:
    """(25) and (28), as (54) and (57)."""

    def rule(m: Model, d: int) -> Any:
        return pyo.quicksum(m.move_up[d, t] + m.move_down[d, t] for t in m.periods) <= feeder.devices[d].max_moves

    m.move_limit = pyo.Constraint([d for d in m.devices if feeder.devices[d].max_moves is not None], rule=rule)


def tap_ratio(m: Model, feeder: Feeder) -> None:
    """(23) with (24)."""

    def rule(m: Model, d: int, t: int) -> Any:
        i, j = _ends(feeder, d)
        return m.U[i, t] == (1 + feeder.taps[d].step * m.position[d, t]) * m.U[j, t]

    m.tap_ratio = pyo.Constraint(m.taps, m.periods, rule=rule)


def tap_ratio_squared(m: Model, feeder: Feeder) -> None:
    """(47) with (24)."""

    def rule(m: Model, d: int, t: int) -> Any:
        i, j = _ends(feeder, d)
        return m.v[i, t] == (1 + feeder.taps[d].step * m.position[d, t]) ** 2 * m.v[j, t]

    m.tap_ratio = pyo.Constraint(m.taps, m.periods, rule=rule)


def tap_expansion(m: Model, feeder: Feeder) -> None:
    """(48), (49), (51) and (52): a binary b for each position, and v_c for the product v·b."""
    low, high = feeder.v_limits
    positions = [range(tap.low, tap.high + 1) for tap in feeder.taps]
    m.tap_steps = pyo.Set(dimen=2, initialize=[(d, k) for d in m.taps for k in positions[d]])
    m.b = pyo.Var(
        m.tap_steps,
        m.periods,
        domain=pyo.Binary,
        initialize=lambda m, d, k, t: int(k == m.position[d, t].value),
    )
    m.v_c = pyo.Var(
        m.tap_steps,
        m.periods,
        bounds=(0, high),
        initialize=lambda m, d, k, t: m.b[d, k, t].value * m.v[feeder.taps[d].bus, t].value,
    )

    def ratio(m: Model, d: int, t: int) -> Any:
        i, _ = _ends(feeder, d)
        return m.v[i, t] == sum((1 + k * feeder.taps[d].step) ** 2 * m.v_c[d, k, t] for k in positions[d])

    m.tap_position = pyo.Constraint(
        m.taps,
        m.periods,
        rule=lambda m, d, t: m.position[d, t] == sum(k * m.b[d, k, t] for k in positions[d]),
    )
    m.one_position = pyo.Constraint(
        m.taps, m.periods, rule=lambda m, d, t: sum(m.b[d, k, t] for k in positions[d]) == 1
    )
    m.tap_ratio = pyo.Constraint(m.taps, m.periods, rule=ratio)
    m.v_c_low = pyo.Constraint(m.tap_steps, m.periods, rule=lambda m, *at: low * m.b[at] <= m.v_c[at])
    m.v_c_high = pyo.Constraint(m.tap_steps, m.periods, rule=lambda m, *at: m.v_c[at] <= high * m.b[at])


def tap_big_m(m: Model, feeder: Feeder) -> None:
    """(53): v_c equals v at the chosen position."""
    low, high = feeder.v_limits

    def rest(d: int, k: int, t: int) -> Any:
        return m.v[feeder.taps[d].bus, t] - m.v_c[d, k, t]

    m.rest_low = pyo.Constraint(m.tap_steps, m.periods, rule=lambda m, *at: low * (1 - m.b[at]) <= rest(*at))
    m.rest_high = pyo.Constraint(m.tap_steps, m.periods, rule=lambda m, *at: rest(*at) <= high * (1 - m.b[at]))


def tap_hull(m: Model, feeder: Feeder) -> None:
    """Σ v_c = v. With (49) and (52) it is the convex hull of the positions, and it implies (53)."""

    def rule(m: Model, d: int, t: int) -> Any:
        tap = feeder.taps[d]
        return sum(m.v_c[d, k, t] for k in range(tap.low, tap.high + 1)) == m.v[tap.bus, t]

    m.tap_hull = pyo.Constraint(m.taps, m.periods, rule=rule)


def _ends(feeder: Feeder, d: int) -> tuple[int, int]:
    j = feeder.taps[d].bus
    return int(feeder.tree.parent[j]), j
