"""The objective (8) and its parts."""

from __future__ import annotations

import pyomo.environ as pyo

from vvcbench.case import Feeder
from vvcbench.formulations import Model


def deviation_from_band(m: Model, feeder: Feeder) -> None:
    """(44)–(45): the exact linear form of the threshold function (11)."""
    low, high = feeder.desired.tolist()
    m.above_band = pyo.Constraint(m.buses, m.periods, rule=lambda m, j, t: m.aux[j, t] >= m.v[j, t] - high[j])
    m.below_band = pyo.Constraint(m.buses, m.periods, rule=lambda m, j, t: m.aux[j, t] >= low[j] - m.v[j, t])


def weighted_cost(m: Model, feeder: Feeder) -> None:
    """(8), from the losses (9) or (33), the switching cost (60), the deviation (43) and the devices' own costs."""
    r = feeder.loss_r.tolist()
    losses = pyo.quicksum(r[j] * m.l[j, t] for j, t in m.l) + pyo.quicksum(m.sop_loss.values())
    switching = pyo.quicksum(feeder.devices[d].move_cost * (m.move_up[d, t] + m.move_down[d, t]) for d, t in m.position)
    deviation = pyo.quicksum(m.aux.values())
    paid = sum((group.cost_term(m, feeder) for group in feeder.others), switching)
    m.objective = pyo.Objective(
        expr=feeder.loss_weight * losses + feeder.cost_weight * paid + feeder.deviation_weight * deviation
    )
