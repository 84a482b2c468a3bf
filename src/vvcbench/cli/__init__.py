"""The `vvcbench` command. Each subcommand imports what it needs when it runs, so that `--help` is quick."""

from __future__ import annotations

import sys

import typer

from vvcbench.cli import contract, derive, export, import_network, init, listing, plot, solve, verify
from vvcbench.errors import InputError

app = typer.Typer(
    help="MISOCP against MINLP for volt/VAR control with soft open points, with every answer verified.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("solve")(solve.solve)
app.command("verify")(verify.verify)
app.command("plot")(plot.plot)
app.command("import")(import_network.import_network)
app.command("export")(export.export)
app.command("list")(listing.list_everything)
app.command("init")(init.init)
app.command("derive")(derive.derive)
app.command("contract")(contract.contract)


def main() -> None:
    try:
        app()
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2)
