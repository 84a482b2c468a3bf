"""`vvcbench init`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer


def init(folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Created if it is missing.")]) -> None:
    """Copy the Snakemake workflow into a folder, to run and edit there. Never overwrites a file."""
    from vvcbench.workflow.scaffold import copy_workflow

    copied = copy_workflow(folder)
    for name in copied.kept:
        typer.echo(f"{folder / name}: kept; it differs from this release's")
    present = len(copied.same) + len(copied.kept)
    typer.echo(f"{folder}: {len(copied.written)} written, {present} already there. Run the workflow with")
    typer.echo(f"  cd {shlex.quote(str(folder))}")
    typer.echo("  snakemake --cores all --configfile config/smoke.yaml")
