"""A balanced network as a reader found it, before anything is merged or left out.

Power is in MW and Mvar. Impedance and current are per unit of 1 MVA and of each bus's nominal voltage.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from vvcbench.errors import InputError


@dataclass(frozen=True)
class Node:
    kv: float
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Link:
    """From `start`, an ideal transformer that divides the voltage by `ratio`, then `z`, to `end`."""

    label: str
    start: str
    end: str
    z: complex
    ratio: float = 1.0
    shift: float = 0.0  # degrees; in a tree it changes no magnitude
    rating: float | None = None  # the current through `z`
    closed: bool = True


@dataclass(frozen=True)
class Power:
    label: str
    bus: str
    s: complex


@dataclass(frozen=True)
class Flow:
    """The power flow that an import is checked against."""

    origin: str
    voltages: dict[str, float]
    loss: float  # in series impedances
    reactive: dict[str, float] = field(default_factory=dict)  # what each regulated bus injects
    balanced: bool = True


@dataclass
class Grid:
    source: str
    name: str
    licence: str = ""
    nodes: dict[str, Node] = field(default_factory=dict)
    slacks: dict[str, float] = field(default_factory=dict)  # bus: voltage
    links: list[Link] = field(default_factory=list)
    loads: list[Power] = field(default_factory=list)
    generators: list[Power] = field(default_factory=list)
    shunts: list[Power] = field(default_factory=list)  # what each draws at 1 pu
    regulated: dict[str, float] = field(default_factory=dict)  # PV bus: voltage
    flow: Flow | None = None  # from the source's own engine
    stored: Flow | None = None  # saved in the file
    warnings: list[str] = field(default_factory=list)

    def error(self, place: str, cause: str) -> InputError:
        return InputError.at(self.source, place, cause)

    def warn(self, what: str, names: Iterable[str]) -> None:
        """One warning for all of `names`, and none if there are none."""
        if found := list(dict.fromkeys(names)):
            self.warnings.append(f"{what}: {listing(found)}.")

    def add_star_leg(self, link: Link) -> None:
        """The star equivalent of a sound three-winding transformer can have a negative resistance."""
        if link.z.real < 0:
            self.warn("A negative resistance in a star equivalent is set to zero", [link.label])
            link = replace(link, z=1j * link.z.imag)
        self.links.append(link)

    def validate(self) -> None:
        for name, node in self.nodes.items():
            if not 0 < node.kv < cmath.inf:
                raise self.error(f"bus {name}", f"its nominal voltage is {node.kv:g} kV; it must be positive")
        if not self.slacks:
            raise self.error("", "has no slack bus in service")
        for name, voltage in (self.slacks | self.regulated).items():
            if not 0.5 < voltage < 1.5:
                raise self.error(f"bus {name}", f"a set-point of {voltage:g} is not a per-unit voltage")
        parts = [(link.label, (link.start, link.end), link.z + link.ratio) for link in self.links]
        parts += [(item.label, (item.bus, item.bus), item.s) for item in self.loads + self.generators]
        parts += [(item.label, (item.bus, item.bus), item.s) for item in self.shunts]
        for label, buses, value in parts:
            for bus in buses:
                if bus not in self.nodes:
                    raise self.error(label, f"there is no bus {bus}")
            if not cmath.isfinite(value):
                raise self.error(label, "a value is missing or not finite")
        for link in self.links:
            if link.closed and link.z.real < 0:
                raise self.error(link.label, "its resistance is negative")
            if link.closed and not 0.5 < link.ratio < 2:
                raise self.error(link.label, f"its ratio is {link.ratio:g} pu; check its buses' nominal voltages")


def listing(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
