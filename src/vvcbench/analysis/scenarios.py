"""One row that sums up the three scenarios of one variant of a case."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from vvcbench.analysis.cost_benefit import DailyCost, cost_benefit, installed_kva
from vvcbench.case import Case
from vvcbench.record import Record
from vvcbench.workflow.config import Economics


def scenario_row(
    case: Case, relaxed: Mapping[str, Record], physical: Mapping[str, Record], economics: Economics
) -> dict[str, Any]:
    """Gaps come from the `relaxed` runs, and costs from the `physical` ones, which a real network can follow."""
    row: dict[str, Any] = {}
    days = {scenario: DailyCost.of(case, record) for scenario, record in physical.items()}
    for scenario, record in physical.items():
        row |= {
            f"status_{scenario}": record.status,
            f"objective_{scenario}": record.objective,
            f"cost_{scenario}": sum(days[scenario]),
            f"switching_{scenario}": days[scenario].switching,
            f"deviation_{scenario}": record.voltage_deviation,
        }
        if scenario != "III":
            row |= {
                f"gap_{scenario}": relaxed[scenario].relaxation_gap,
                f"exact_{scenario}": relaxed[scenario].exact,
            }
    benefit = cost_benefit(days["I"], days["II"], installed_kva(case), economics)
    return row | {
        "daily_saving": sum(days["II"]) - sum(days["I"]),
        "annual_saving": benefit.saving,
        "payback_years": benefit.payback_years,
    }
