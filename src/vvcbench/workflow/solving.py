"""The jobs that write cases and run records."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from vvcbench import api
from vvcbench.case import load_case, write_case
from vvcbench.case.schema import Capacitor, Oltc
from vvcbench.files import write_text
from vvcbench.record import Record, read_record
from vvcbench.workflow.plan import Plan, Run, certifying


def write_planned_case(plan: Plan, name: str) -> None:
    """Every job solves a copy beside its records, so `vvcbench verify` can check them for as long as they exist."""
    write_case(plan.cases[name], Path(plan.case_file(name)).parent)


def write_hour_case(plan: Plan) -> None:
    """One hour in 5-minute steps, with taps and capacitors held where the day's schedule has them."""
    day = load_case(plan.case_file(plan.small))
    solution = read_record(plan.record_file(certifying(plan.small))).solution
    devices: list[Oltc | Capacitor] = [*day.spec.oltcs, *day.spec.capacitors]
    # A day with no schedule leaves the devices where they start.
    held = (
        [round(row[plan.hour_period]) for row in solution.schedule] if solution else [item.initial for item in devices]
    )
    fixed = [item.model_dump() | {"initial": at, "max_moves": 0} for item, at in zip(devices, held, strict=True)]
    taps = len(day.spec.oltcs)
    about = {"stand_in": plan.config.paper.five_minute_curves is None}
    hour = day.edited(step_minutes=5, oltcs=fixed[:taps], capacitors=fixed[taps:], about=about)
    write_case(replace(hour, profiles=plan.five_minute_curves), Path(plan.case_file(plan.hour)).parent)


def solve_job(plan: Plan, run: Run, log: str) -> None:
    record = api.solve(plan.case_file(run.case), run.formulation, run.solver, run.scenario, **dict(plan.jobs[run]))
    save(record, plan.record_file(run), log)


def save(record: Record, path: str, log: str) -> None:
    write_text(log, "\n".join([record.log, f"{record.status}: {record.solver_status}", *record.failures, ""]))
    record.write(path)
