"""Rebuilds the built-in cases from their sources, and compares them with the copies that ship."""

from __future__ import annotations

import shutil
from pathlib import Path

from vvcbench.case.io import DATA, FIVE_MINUTES, load_case
from vvcbench.case.schema import Branch, Bus
from vvcbench.case.sources import networks
from vvcbench.case.sources.curves import day_profiles
from vvcbench.case.tables import write_profiles, write_rows
from vvcbench.errors import InputError


def derive_cases(folder: Path) -> dict[str, bool]:
    """Write both IEEE cases under `folder`, and say of each whether it equals the built-in one."""
    sources = {"ieee33": networks.ieee33(), "ieee123": networks.ieee123()}
    hourly, fine = day_profiles(), day_profiles(five_minutes=True)
    for name in sources:
        if (folder / name).exists():
            raise InputError.at(folder / name, "", "already exists; choose an empty folder")
    same = {}
    for name, (buses, branches) in sources.items():
        write_rows(folder / name / "buses.csv", Bus, buses)
        write_rows(folder / name / "branches.csv", Branch, branches)
        write_profiles(folder / name / "profiles.csv", hourly)
        shutil.copyfile(DATA / name / "case.yaml", folder / name / "case.yaml")
        same[name] = load_case(folder / name).digest() == load_case(name).digest()
    write_profiles(folder / FIVE_MINUTES, fine)
    same[FIVE_MINUTES] = (folder / FIVE_MINUTES).read_text() == (DATA / FIVE_MINUTES).read_text()
    shutil.copyfile(DATA / "RTS-GMLC-NOTICE.md", folder / "RTS-GMLC-NOTICE.md")
    return same
