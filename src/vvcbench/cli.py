"""The `vvcbench` command. Each subcommand imports what it needs, so that `--help` is quick."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vvcbench.errors import InputError

if TYPE_CHECKING:
    from vvcbench.record import Record

app = typer.Typer(
    help="MISOCP against MINLP for volt/VAR control with soft open points, with every answer verified.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A built-in name, or the path of a case.yaml.")
]


@app.command()
def solve(
    case: CaseArgument,
    formulation: Annotated[str, typer.Option(help="minlp, minlp-squared, misocp or misocp-hull.")] = "misocp",
    solver: Annotated[
        str, typer.Option(help="decomposition, scip, gurobi, bonmin or couenne.")
    ] = "decomposition",
    scenario: Annotated[str, typer.Option(help="I: all devices. II: no SOPs. III: no control.")] = "I",
    time_limit: Annotated[float, typer.Option(metavar="SECONDS")] = 120.0,
    gap: Annotated[float, typer.Option(help="Relative gap at which an answer is optimal.")] = 1e-4,
    threads: int = 1,
    seed: int = 0,
    memory_mb: Annotated[int, typer.Option(help="Cap on the solve's resident memory.")] = 4096,
    repair: Annotated[
        bool, typer.Option("--repair", help="Cut an inexact MISOCP answer until it is exact.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Where to write the run record.")
    ] = None,
) -> None:
    """Solve one case and verify the answer. Exits 1 on the status `error`, and 2 on bad input."""
    from rich.console import Console

    from vvcbench import api

    if repair and solver != "decomposition":
        raise InputError("--repair needs --solver decomposition")
    if out is not None:
        _check_writable(out)
    with Console(stderr=True).status(f"Solving, for at most {time_limit:g} s"):
        record = api.solve(
            case,
            formulation,
            solver,
            scenario,
            time_limit=time_limit,
            gap=gap,
            threads=threads,
            seed=seed,
            memory_mb=memory_mb,
            settings={"repair": True} if repair else None,
        )
    if out is not None:
        record.write(out)
    typer.echo(_summary(record))
    raise typer.Exit(1 if record.status == "error" else 0)


def _check_writable(out: Path) -> None:
    """Before the solve, so that a mistyped path does not cost its result."""
    folder = next(parent for parent in out.absolute().parents if parent.exists())
    if out.is_dir():
        raise InputError.at(out, "", "is a folder; --out takes a file name")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError.at(out, "", f"cannot be written, because {folder} is not a writable folder")


def _summary(record: Record) -> str:
    rows = [("status", f"{record.status} ({record.solver_status})")]
    rows += [("rejected", failure) for failure in record.failures]
    if record.solved:
        rows += [
            ("objective", f"{record.objective:.6f}, verified"),
            ("losses", f"{record.loss_kwh:.2f} kWh, ${record.loss_cost:.2f}"),
            ("switching", f"${record.switching_cost:.2f}"),
            ("deviation", f"{record.voltage_deviation:.4f}"),
            ("gap (62)", f"{record.relaxation_gap:.2e}"),
        ]
        replayed = "does not converge" if record.ac_objective is None else f"costs {record.ac_objective:.6f}"
        limits = (
            f" and breaks a limit by {record.ac_violation:.2e}"
            if not record.ac_feasible and record.ac_violation
            else ""
        )
        rows.append(
            ("power flow", f"{'exact' if record.exact else 'NOT EXACT'}: the replay {replayed}{limits}")
        )
    if record.bound is not None:
        rows.insert(2, ("bound", f"{record.bound:.6f}"))
    if record.solve_seconds is not None:
        rows.append(
            ("time", f"{record.build_seconds or 0:.3f} s to build, {record.solve_seconds:.3f} s to solve")
        )
    title = f"{record.case}, Scenario {record.scenario}, {record.formulation}, {record.solver}"
    return "\n".join([title, *(f"  {label:<11}{text}" for label, text in rows)])


@app.command()
def verify(case: CaseArgument, record: Annotated[Path, typer.Argument(metavar="FILE.json")]) -> None:
    """Check a run record against its case from scratch. Exits 1 if it does not hold."""
    from vvcbench import api
    from vvcbench.record import read_record

    stored = read_record(record)
    problems = api.verify(case, stored)
    for problem in problems:
        typer.echo(f"{record}: FAILED: {problem}")
    if problems:
        raise typer.Exit(1)
    if stored.solved:
        typer.echo(f"{record}: verified, objective {stored.objective:.6f}")
    else:
        typer.echo(
            f"{record}: unchanged since it was written; its status is {stored.status}, with no solution to check"
        )


@app.command("list")
def list_everything() -> None:
    """Show the built-in cases, the formulations, and the state of each solver."""
    from vvcbench.case import BUILT_IN, load_case
    from vvcbench.formulations import FORMULATIONS
    from vvcbench.solvers import SOLVERS, get_solver

    adapters = {name: get_solver(name) for name in SOLVERS}
    sections = {
        "Cases": {name: load_case(name).spec.about.title for name in BUILT_IN},
        "Formulations": {name: formulation.summary for name, formulation in FORMULATIONS.items()},
        "Solvers": {
            name: item.version() or f"unavailable: {item.install_hint}" for name, item in adapters.items()
        },
    }
    for title, rows in sections.items():
        typer.echo("\n".join([title, *(f"  {name:<21}{text}" for name, text in rows.items())]))


@app.command()
def derive(out: Annotated[Path, typer.Option(metavar="FOLDER")]) -> None:
    """Derive the IEEE cases again from their source packages. Exits 1 if they differ from the built-in ones."""
    from vvcbench.case.sources.derive import derive_cases

    same = derive_cases(out)
    for name, equal in same.items():
        typer.echo(f"{out / name}: {'equals' if equal else 'DIFFERS from'} the built-in data")
    raise typer.Exit(0 if all(same.values()) else 1)


def main() -> None:
    try:
        app()
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2)
