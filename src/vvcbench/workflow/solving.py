"""The jobs that write cases and run records."""

from __future__ import annotations

import contextlib
import hashlib
import json
import warnings
from dataclasses import replace
from pathlib import Path

from vvcbench import api, clock, compat
from vvcbench.analysis.hours import held_hour
from vvcbench.case import load_case, write_case
from vvcbench.errors import InputError, InputWarning, warn
from vvcbench.files import write_text
from vvcbench.progress import Progress
from vvcbench.record import Record, read_record
from vvcbench.results import CONVERGED, NOT_RUN
from vvcbench.solvers import base_name
from vvcbench.workflow.fingerprints import solver_version, task_fingerprint
from vvcbench.workflow.monitor import Status
from vvcbench.workflow.plan import Plan, certifying
from vvcbench.workflow.tasks import Solve, Task

__getattr__ = compat.moved_from(__name__)


def write_planned_case(plan: Plan, name: str) -> None:
    """Every job solves a copy beside its records, so `vvcbench verify` can check them for as long as they exist."""
    write_case(plan.cases[name], Path(plan.case_file(name)).parent)


def write_hour_case(plan: Plan) -> None:
    """One hour in 5-minute steps, with taps and capacitors held where the day's schedule has them."""
    day = load_case(plan.case_file(plan.small))
    hour = held_hour(
        day, read_record(plan.record_file(certifying(plan.small))), plan.start_hour, plan.five_minute_curves
    )
    about = {"stand_in": plan.config.paper.five_minute_curves is None}
    write_case(hour.edited(about=about), Path(plan.case_file(plan.hour)).parent)


def run_task(task: Task, log: str) -> None:
    """Whatever the solver does, each solve that is reached ends with a record."""
    factor = clock.speed_factor() if any(solve.scaled for solve in task.solves) else 1.0
    try:
        if task.is_ladder:
            _climb(task, factor, log)
        else:
            write_text(log, log_text(_store(task.solves[0], _solve(task, task.solves[0], factor))))
    finally:
        Path(task.progress_file).unlink(missing_ok=True)


def _solve(task: Task, solve: Solve, factor: float) -> Record:
    later = replace(task, solves=task.solves[task.solves.index(solve) + 1 :]).limit_seconds(factor)

    def show(progress: Progress) -> None:
        line = f"{solve.run.case}, {solve.run.formulation}, {solve.run.solver}: {progress}"
        Status(line, later + max(0.0, progress.time_limit - progress.seconds), factor).write(task)

    with warnings.catch_warnings(action="ignore", category=InputWarning):  # Snakemake has shown the original's
        case = load_case(solve.case_file)
    return api.solve(
        case,
        solve.run.formulation,
        solve.run.solver,
        solve.run.scenario,
        diagnose=task.section == "paper" and not task.is_ladder,
        speed_factor=factor if solve.scaled else None,
        on_progress=show,
        **dict(solve.options),
    )


def _store(solve: Solve, record: Record) -> Record:
    """Returns the record that stands. A solver that cannot run now replaces no finished run."""
    path, before = Path(solve.record), None
    if record.status in NOT_RUN:
        with contextlib.suppress(InputError):
            before = read_record(path)
    if before and before.status not in NOT_RUN:
        if before.provenance.case_hash == record.provenance.case_hash:
            record.write(solve.refusal)
            warn(path, "", f"kept, though it is due to be solved again ({record.solver_status})")
            return before
        path.replace(f"{path}.superseded")  # of other data, so no table may show it
    record.write(path)
    Path(solve.refusal).unlink(missing_ok=True)
    return record


def _climb(task: Task, factor: float, log: str) -> None:
    """The list of records grows under another name, so that an interrupted climb goes on where it stood."""
    unfinished = Path(f"{task.output}.unfinished")
    data = hashlib.sha256(b"".join(Path(file).read_bytes() for file in task.inputs)).hexdigest()
    inputs = [task_fingerprint(task), data, solver_version(base_name(task.solves[0].run.solver))]
    done: list[str] = []
    with contextlib.suppress(OSError, ValueError, KeyError):
        if (before := json.loads(unfinished.read_text()))["inputs"] == inputs:
            done = [file for file in before["records"] if Path(file).exists()]

    records: dict[str, Record] = {}
    for solve in task.solves:
        record = read_record(solve.record) if solve.record in done else _store(solve, _solve(task, solve, factor))
        records[solve.record] = record
        write_text(unfinished, json.dumps({"records": list(records), "inputs": inputs}, indent=1) + "\n")
        if record.status not in CONVERGED:
            break
    for solve in task.solves[len(records) :]:  # an earlier climb's
        for file in (solve.record, solve.refusal):
            with contextlib.suppress(FileNotFoundError):
                Path(file).replace(f"{file}.superseded")
    write_text(log, "\n".join(f"# {record.case}\n{log_text(record)}" for record in records.values()))
    unfinished.replace(task.output)


def log_text(record: Record) -> str:
    return "\n".join([record.log, f"{record.status}: {record.solver_status}", *record.failures, ""])
