"""Reading and writing case folders."""

from __future__ import annotations

from pathlib import Path

import yaml

from vvcbench import compat, devices
from vvcbench.case.case import Case, Profiles
from vvcbench.case.names import BusNames, whole_numbered
from vvcbench.case.schema import Branch, Bus, CaseSpec, beyond_format_1, format_2_fields, validate_spec
from vvcbench.case.tables import read_profiles, read_rows, write_profiles, write_rows
from vvcbench.case.topology import buses_by_name, radial_order
from vvcbench.case.units import check_units, doubtful_limits, warn_of_ideal_taps
from vvcbench.documents import read_yaml
from vvcbench.errors import InputError, suggest
from vvcbench.files import write_text

DATA = Path(__file__).parent / "data"
FIVE_MINUTES = "profiles_5min.csv"  # the built-in day, in `DATA`
BUILT_IN = ("tiny6", "ieee33", "ieee123", "ieee33-reverse-flow", "tiny6-storage", "tiny6-inverters", "ieee33-storage")


def load_case(source: Case | Path | str) -> Case:
    """Load a built-in case by name, or any case by the path of its `case.yaml` or of its folder."""
    if isinstance(source, Case):
        return source
    path = _find(source)
    spec = validate_spec(read_yaml(path, as_text=True), path)
    bus_file, branch_file, profile_file = (
        _beside(path, name) for name in (spec.network.buses, spec.network.branches, spec.profiles)
    )
    bus_rows = read_rows(bus_file, Bus, spec.encoding, format_2_fields(Bus) if spec.format_version == 1 else ())
    if not bus_rows:
        raise InputError.at(bus_file, "", "has no buses")
    bus_rows = whole_numbered(bus_rows, spec.network.slack_bus)
    spec = _with_known_buses(spec, BusNames(buses_by_name(bus_rows, bus_file), spec.network.buses), path)
    _check_bus_limits(spec, bus_rows, bus_file)
    unordered = Case("", spec, tuple(bus for _, bus in bus_rows), (), {})
    profiles = read_curves(profile_file, unordered, spec.step_minutes, spec.encoding)
    buses, branches = radial_order(
        bus_rows, read_rows(branch_file, Branch, spec.encoding), spec.network.slack_bus, bus_file, branch_file
    )
    _check_oltcs(spec, branches, path)
    _check_source(spec, branches, path)
    case = Case(_case_name(path), spec, buses, branches, profiles, (path, bus_file, branch_file, profile_file))
    if not spec.about.units_checked:
        check_units(case)
    if not path.is_relative_to(DATA):  # the paper's own tap changers are ideal
        warn_of_ideal_taps(case)
    (low, high), slack = spec.voltage.limits, buses[0]
    low, high = slack.v_min or low, slack.v_max or high
    if not low <= spec.network.slack_voltage <= high and slack.bus not in spec.network.unreal:
        whose = f"the limits of bus {slack.bus}," if slack.v_min or slack.v_max else "voltage.limits"
        cause = f"{spec.network.slack_voltage} is outside {whose} {[low, high]}; both are per unit"
        raise InputError.at(path, "network.slack_voltage", cause)
    return case


def read_curves(path: Path, case: Case, step_minutes: float, encoding: str | None = None) -> Profiles:
    """Every curve that `case` uses. Where each load names a curve of its own, `load` may be absent."""
    generation = [generator.profile for generator in case.spec.generators]
    loaded = {name for bus in case.buses for name, size in zip(bus.curves, (bus.p_kw, bus.q_kvar), strict=True) if size}
    needs_load = not loaded or "load" in (*loaded, *generation, *case.device_curves)
    return read_profiles(path, generation, step_minutes, encoding, len(case.buses), case.curves, needs_load)


def _check_bus_limits(spec: CaseSpec, rows: list[tuple[int, Bus]], file: Path) -> None:
    low, high = spec.voltage.limits
    for line, bus in rows:
        if not spec.about.units_checked and (cause := doubtful_limits(bus)):
            raise InputError.at(file, f"line {line}", cause)
        if (bus.v_min or low) > (bus.v_max or high):
            cause = f"the lower limit {bus.v_min or low:g} is above the upper, {bus.v_max or high:g}"
            raise InputError.at(file, f"line {line}", f"{cause}; a blank v_min or v_max takes voltage.limits")


def _find(source: Path | str) -> Path:
    path = DATA / source if source in BUILT_IN and not compat.hides_built_in(str(source)) else Path(source)
    try:
        if path.is_dir():
            return path / "case.yaml"
        if path.exists():
            return path
    except OSError as error:
        raise InputError.at(source, "", f"cannot be read ({error.strerror})") from None
    raise InputError.at(source, "", f"no such file or built-in case; {suggest(str(source), BUILT_IN)}")


def _beside(path: Path, name: str) -> Path:
    """A backslash separates folders everywhere, so that a case written on Windows loads."""
    return path.parent / name.replace("\\", "/")


def _case_name(path: Path) -> str:
    """The folder of a `case.yaml`, or the stem of another file, as text that JSON and a terminal can hold."""
    folder = path.absolute().parent
    name = (folder.resolve() if folder.name == ".." else folder).name
    if path.stem.lower() != "case":
        name = path.stem
    return "".join(c if c.isprintable() else "_" for c in name).strip() or "case"


def _with_known_buses(spec: CaseSpec, known: BusNames, path: Path) -> CaseSpec:
    """Every bus that `spec` names, spelt as in the table of buses."""
    data = spec.as_written()
    data["encoding"] = spec.encoding
    data["network"]["slack_bus"] = known.find(spec.network.slack_bus, path, "network.slack_bus")
    for key in data["network"].keys() & {"internal_buses", "source_buses"}:
        data["network"][key] = [known.find(name, path, f"network.{key}") for name in data["network"][key]]
    for kind in (kind for kind in devices.KINDS.values() if kind.key in data):
        for k, device in enumerate(data[kind.key]):
            for key in (key for key in kind.bus_keys if device.get(key) is not None):
                place = f"{kind.key}[{k}].{key}"
                if isinstance(device[key], list | tuple):
                    device[key] = [known.find(str(name), path, place) for name in device[key]]
                else:
                    device[key] = known.find(str(device[key]), path, place)
    return validate_spec(data, path)


def _check_source(spec: CaseSpec, branches: tuple[Branch, ...], path: Path) -> None:
    inside = spec.network.source_buses
    for branch in branches:
        if branch.to_bus in inside and branch.from_bus not in (*inside, *spec.network.internal_buses):
            cause = f"bus {branch.to_bus} is fed from bus {branch.from_bus}, which is part of the feeder"
            raise InputError.at(path, "network.source_buses", cause)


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
    data = spec.as_written("json")
    if any(map(beyond_format_1, case.buses)):
        data["format_version"] = 2
    # Written unescaped, the control character NEL would be read back as a line break.
    readable = "\\x85" not in ascii(data)
    write_text(path, yaml.safe_dump(data, sort_keys=False, allow_unicode=readable))
    return path
