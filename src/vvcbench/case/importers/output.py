"""Writes an import as a new case folder."""

from __future__ import annotations

import os
from pathlib import Path

from vvcbench.case.importers.assembly import Imported
from vvcbench.case.io import write_case
from vvcbench.case.tables import write_table
from vvcbench.errors import InputError

TIES = "ties.csv"
FILES = ("case.yaml", "buses.csv", "branches.csv", "profiles.csv", TIES)


def check_free(folder: Path) -> None:
    for name in FILES:
        if os.path.lexists(folder / name):
            raise InputError.at(folder / name, "", "already exists, and an import overwrites nothing")


def write_import(imported: Imported, folder: Path | str) -> Path:
    """Write the case and its open ties, and return the path of its `case.yaml`."""
    folder = Path(folder)
    check_free(folder)
    try:
        write_table(folder / TIES, ("from_bus", "to_bus"), imported.ties)
        return write_case(imported.case, folder)
    except OSError as error:
        raise InputError.at(folder, "", f"cannot be written as a folder ({error.strerror})") from None
