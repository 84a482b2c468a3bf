"""Soft open points."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from vvcbench.case import Feeder
from vvcbench.formulations import Model

# A tolerance of 1e-6 on s² = P² + Q² would let 1e-3 pu pass free of loss; scaling the row makes that 1e-4.
ROW_SCALE = 100.0


def active_balance(m: Model) -> None:
    """(1)."""

    def rule(m: Model, k: int, t: int) -> Any:
        return m.sop_p[k, t] + m.sop_p[k + 1, t] + m.sop_loss[k, t] + m.sop_loss[k + 1, t] == 0

    m.sop_balance = pyo.Constraint(list(m.terminals)[::2], m.periods, rule=rule)


def capacity(m: Model, feeder: Feeder) -> None:
    """(6)–(7), or (42), for each terminal."""
    limit = feeder.terminals.capacity.tolist()
    m.sop_capacity = pyo.Constraint(
        m.terminals, m.periods, rule=lambda m, k, t: m.sop_p[k, t] ** 2 + m.sop_q[k, t] ** 2 <= limit[k] ** 2
    )


def loss_equality(m: Model) -> None:
    """(2)–(3), which are nonconvex."""
    m.sop_losses = pyo.Constraint(m.terminals, m.periods, rule=lambda m, k, t: _excess(m, k, t) == 0)


def loss_cone(m: Model) -> None:
    """(40)–(41)."""
    m.sop_losses = pyo.Constraint(m.terminals, m.periods, rule=lambda m, k, t: _excess(m, k, t) <= 0)


def _excess(m: Model, k: int, t: int) -> Any:
    """Zero where s = √(P² + Q²), and negative where s is larger.

    The squared form has no gradient at an idle SOP, which local solvers cannot take. They get
    √(P² + Q² + ε²) − ε instead: exact when idle, and at most ε too low elsewhere.
    """
    squared = m.sop_p[k, t] ** 2 + m.sop_q[k, t] ** 2
    if smoothing := m.style.smoothing:
        return pyo.sqrt(squared + smoothing**2) - smoothing - m.sop_s[k, t]
    return ROW_SCALE * squared - ROW_SCALE * m.sop_s[k, t] ** 2
