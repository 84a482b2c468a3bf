"""Arguments that several commands share."""

from __future__ import annotations

from typing import Annotated

import typer

CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A built-in name, or the path of a case.yaml.")
]
