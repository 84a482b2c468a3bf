"""Checks that a network is radial, and orders it from the slack bus outwards."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from vvcbench.case.schema import Branch, Bus
from vvcbench.errors import InputError


def bus_order(name: str) -> tuple[bool, int, str]:
    """A sort key that puts bus 9 before bus 10, and numbers before text."""
    return (not name.isdecimal(), int(name) if name.isdecimal() else 0, name)


def radial_order(
    bus_rows: Sequence[tuple[int, Bus]],
    branch_rows: Sequence[tuple[int, Branch]],
    slack: str,
    bus_file: Path,
    branch_file: Path,
) -> tuple[tuple[Bus, ...], tuple[Branch, ...]]:
    """Buses in depth-first order, and for each but the slack the branch that feeds it, pointing downstream.

    The order depends on the network alone, so files with shuffled rows give the same model.
    """
    buses: dict[str, Bus] = {}
    for line, bus in bus_rows:
        if buses.setdefault(bus.bus, bus) is not bus:
            raise InputError.at(bus_file, f"line {line}", f"bus {bus.bus} appears twice")
    neighbours = _neighbours(list(buses), branch_rows, bus_file, branch_file)

    ordered, feeding = [], []
    stack = [(slack, slack)]
    while stack:
        parent, name = stack.pop()
        ordered.append(buses.pop(name))
        if name != slack:
            feeding.append(neighbours[name][parent].model_copy(update={"from_bus": parent, "to_bus": name}))
        children = sorted(neighbours[name].keys() - {parent}, key=bus_order, reverse=True)
        stack.extend((name, child) for child in children)
    if buses:
        names = ", ".join(list(buses)[:8]) + (", …" if len(buses) > 8 else "")
        raise InputError.at(branch_file, f"bus {names}", f"an island: no path to the slack bus {slack}")
    return tuple(ordered), tuple(feeding)


def _neighbours(
    names: list[str], rows: Sequence[tuple[int, Branch]], bus_file: Path, branch_file: Path
) -> dict[str, dict[str, Branch]]:
    neighbours: dict[str, dict[str, Branch]] = {name: {} for name in names}
    group = {name: name for name in names}

    def root(name: str) -> str:
        while group[name] != name:
            group[name] = group[group[name]]
            name = group[name]
        return name

    for line, branch in rows:
        a, b = branch.from_bus, branch.to_bus
        for end in (a, b):
            if end not in group:
                raise InputError.at(branch_file, f"line {line}", f"bus {end} is not in {bus_file.name}")
        if root(a) == root(b):
            cause = f"branch {a}–{b} closes a loop; the network must be radial"
            raise InputError.at(branch_file, f"line {line}", cause)
        group[root(a)] = root(b)
        neighbours[a][b] = neighbours[b][a] = branch
    return neighbours
