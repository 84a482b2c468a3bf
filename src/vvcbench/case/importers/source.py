"""Tells from a source's name which reader it needs."""

from __future__ import annotations

import re
from pathlib import Path

from vvcbench.case.importers.assembly import Imported, assemble
from vvcbench.case.importers.grid import Grid
from vvcbench.case.importers.matpower import packaged_case, read_matpower
from vvcbench.case.importers.opendss import read_opendss
from vvcbench.case.importers.pandapower_files import read_excel, read_json
from vvcbench.case.importers.simbench import read_simbench
from vvcbench.errors import InputError

READERS = {".m": read_matpower, ".json": read_json, ".xlsx": read_excel, ".dss": read_opendss}
_KINDS = (
    "a MATPOWER .m, pandapower .json or .xlsx, or OpenDSS .dss file, "
    "matpower:NAME, or a SimBench code such as 1-MV-rural--0-sw"
)


def import_network(source: str | Path) -> Imported:
    """Import a file, a case of the `matpower` package such as `matpower:case69`, or a SimBench code."""
    try:
        return assemble(_read(str(source)))
    except (ZeroDivisionError, OverflowError):
        raise InputError.at(source, "", "a voltage, rating or impedance is zero or far out of range") from None


def _read(source: str) -> Grid:
    path = Path(source)
    if source.startswith("matpower:"):
        return read_matpower(packaged_case(source.removeprefix("matpower:")), source)
    if reader := READERS.get(path.suffix.lower()):
        return reader(path, source)
    if re.fullmatch(r"\d+-[\w.]+-[\w.-]+", source) and not path.is_file():
        return read_simbench(source)
    problem = "is a folder" if path.is_dir() else "unknown kind of file" if path.exists() else "no such file"
    raise InputError.at(source, "", f"{problem}; give {_KINDS}")
