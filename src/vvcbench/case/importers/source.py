"""Tells from a source's name which reader it needs."""

from __future__ import annotations

import re
from pathlib import Path

from vvcbench.case.importers.assembly import Imported, assemble
from vvcbench.case.importers.grid import Grid
from vvcbench.case.importers.matpower import packaged_case, read_matpower
from vvcbench.case.importers.simbench import read_simbench
from vvcbench.errors import InputError


def import_network(source: str | Path) -> Imported:
    """Import a file, a case of the `matpower` package such as `matpower:case69`, or a SimBench code."""
    return assemble(_read(source))


def _read(source: str | Path) -> Grid:
    if isinstance(source, str) and source.startswith("matpower:"):
        return read_matpower(packaged_case(source.removeprefix("matpower:")), source)
    return (
        read_matpower(Path(source), str(source))
        if not re.match(r"\d-", str(source))
        else read_simbench(str(source))
    )
