"""`vvcbench list`."""

from __future__ import annotations

import typer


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
