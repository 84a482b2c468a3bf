"""The jobs of the target `breadth` that do not solve: its cases, and the answer across feeders."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from vvcbench.case import write_case
from vvcbench.case.scaling import averaged
from vvcbench.library import find_case
from vvcbench.workflow.plan import Plan


def write_sizes(plan: Plan, instance: str) -> None:
    case = plan.cases[instance] if instance in plan.config.cases else find_case(instance)
    for periods, name in plan.sizes[instance].items():
        write_case(replace(averaged(case, periods), name=name), Path(plan.size_file(name)).parent)
