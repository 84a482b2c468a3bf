"""Reading and writing case folders."""

from __future__ import annotations

from pathlib import Path

import yaml

from vvcbench.case.case import Case
from vvcbench.case.schema import Branch, Bus, CaseSpec
from vvcbench.case.tables import read_profiles, read_rows, write_profiles, write_rows
from vvcbench.case.topology import radial_order
from vvcbench.documents import read_yaml, validate
from vvcbench.errors import InputError, suggest
from vvcbench.files import write_text

DATA = Path(__file__).parent / "data"
BUILT_IN = ("tiny6", "ieee33", "ieee123", "ieee33-reverse-flow")


def load_case(source: Case | Path | str) -> Case:
    """Load a built-in case by name, or any case by the path of its `case.yaml` or of its folder."""
    if isinstance(source, Case):
        return source
    path = DATA / source if source in BUILT_IN else Path(source)
    if path.is_dir():
        path /= "case.yaml"
    elif not path.exists():
        raise InputError.at(source, "", f"no such file or built-in case; {suggest(str(source), BUILT_IN)}")

    spec = validate(CaseSpec, read_yaml(path), path)
    bus_file, branch_file, profile_file = (
        path.parent / name for name in (spec.network.buses, spec.network.branches, spec.profiles)
    )
    bus_rows = read_rows(bus_file, Bus)
    _check_buses(spec, {row.bus for _, row in bus_rows}, path)
    buses, branches = radial_order(
        bus_rows, read_rows(branch_file, Branch), spec.network.slack_bus, bus_file, branch_file
    )
    _check_oltcs(spec, branches, path)
    low, high = spec.voltage.limits
    if not low <= spec.network.slack_voltage <= high:
        cause = f"{spec.network.slack_voltage} is outside voltage.limits {[low, high]}"
        raise InputError.at(path, "network.slack_voltage", cause)
    profiles = read_profiles(profile_file, (generator.profile for generator in spec.generators))
    name = path.absolute().parent.name if path.stem == "case" else path.stem
    return Case(name, spec, buses, branches, profiles, (path, bus_file, branch_file, profile_file))


def _check_buses(spec: CaseSpec, known: set[str], path: Path) -> None:
    named = [("network.slack_bus", spec.network.slack_bus)]
    named += [(f"generators[{k}].bus", item.bus) for k, item in enumerate(spec.generators)]
    named += [(f"capacitors[{k}].bus", item.bus) for k, item in enumerate(spec.capacitors)]
    named += [(f"sops[{k}].buses", bus) for k, item in enumerate(spec.sops) for bus in item.buses]
    named += [(f"oltcs[{k}].branch", bus) for k, item in enumerate(spec.oltcs) for bus in item.branch]
    for place, bus in named:
        if bus not in known:
            raise InputError.at(path, place, f"bus {bus} is not in {spec.network.buses}")


def _check_oltcs(spec: CaseSpec, branches: tuple[Branch, ...], path: Path) -> None:
    downstream = {(branch.from_bus, branch.to_bus) for branch in branches}
    for k, oltc in enumerate(spec.oltcs):
        a, b = oltc.branch
        if (b, a) in downstream:
            cause = f"bus {b} is the upstream end; write [{b}, {a}]"
        elif (a, b) not in downstream:
            cause = f"there is no branch {a}–{b} in {spec.network.branches}"
        elif any(other.branch == oltc.branch for other in spec.oltcs[:k]):
            cause = f"branch {a}–{b} already has a tap changer"
        else:
            continue
        raise InputError.at(path, f"oltcs[{k}].branch", cause)


def write_case(case: Case, folder: Path | str) -> Path:
    """Write `case` as a folder that `load_case` reads, and return the path of its `case.yaml`."""
    folder = Path(folder)
    files = {"buses": "buses.csv", "branches": "branches.csv"}
    spec = case.edited(network=files, profiles="profiles.csv").spec
    write_rows(folder / spec.network.buses, Bus, case.buses)
    write_rows(folder / spec.network.branches, Branch, case.branches)
    write_profiles(folder / spec.profiles, case.profiles)
    path = folder / "case.yaml"
    write_text(path, yaml.safe_dump(spec.model_dump(mode="json"), sort_keys=False, allow_unicode=True))
    return path
