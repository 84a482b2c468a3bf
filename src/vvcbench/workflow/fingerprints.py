"""What a job depends on besides its files. Snakemake reruns the job when any of it changes."""

from __future__ import annotations

import functools
import hashlib

from vvcbench import machine, plugins
from vvcbench.formulations import get_formulation
from vvcbench.options import Options
from vvcbench.solvers import GROUND_TRUTH, SOLVERS, SolverEntry, base_name, get_solver, options_for
from vvcbench.workflow.tasks import Task


@functools.cache
def solver_version(name: str) -> str:
    return get_solver(name).version() or "unavailable"


@functools.cache
def code_hash(*parts: str) -> str:
    """A hash of these files and folders of the package, so that a change to them reruns the jobs that use them."""
    digest = hashlib.sha256()
    for part in parts:
        root = machine.PACKAGE / part
        for path in sorted(root.rglob("*")) if root.is_dir() else [root]:
            if path.suffix in (".py", ".yaml", ".html", ".c", ".h"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def solving_code(solver: str) -> str:
    """Editing the decomposition does not repeat an hour of a general solver's work."""
    shared = ("api.py", "case/feeder.py", "devices", "physics", "formulations", "solvers", "verification")
    return code_hash(*shared, "decomposition") if solver == GROUND_TRUTH else code_hash(*shared)


def library_code() -> str:
    return code_hash("library", "case/importers")


def job_fingerprint(formulation: str, solver: str, options: Options) -> dict[str, str]:
    return _request(formulation, solver, options) | {"solver": solver_version(base_name(solver))}


def _request(formulation: str, solver: str, options: Options) -> dict[str, str]:
    own = plugins.source_hash("formulation", formulation) + plugins.source_hash("solver", base_name(solver))
    entry = SOLVERS[solver]
    return {
        "options": options_for(solver, options, get_formulation(formulation).relaxed).model_dump_json(),
        "entry": f"{entry.base} {entry.pyomo}" if isinstance(entry, SolverEntry) else "",
        "code": solving_code(base_name(solver)) + own,
    }


def task_fingerprint(task: Task) -> list[dict[str, str]]:
    """It has the limits as the config states them, so a new reading of the probe reruns nothing.

    It leaves out the solver's version, which `reruns` compares with that of the records.
    """
    return [
        _request(solve.run.formulation, solve.run.solver, solve.options)
        | {"scaled": str(solve.scaled), "devices": "".join(plugins.source_hash("device", key) for key in solve.devices)}
        for solve in task.solves
    ]
