"""The balanced equivalent of OpenDSS's lines, transformers and sources.

Each equivalent has the loss of the original when the same total power is shared equally among its phases.
"""

from __future__ import annotations

import cmath
import math
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from vvcbench.case.importers.grid import Grid, Link, Node, Power
from vvcbench.case.importers.radial import SAME_RATIO

NAMEPLATE = 0.002
DEAD = 0.1  # per unit
PHASES = (1, 2, 3)  # any other node is a neutral, and is taken as earthed
Phasors = dict[str, dict[int, complex]]  # bus, node: per-unit voltage


def bus_names(dss: Any) -> list[str]:
    return [name.partition(".")[0].lower() for name in dss.CktElement.BusNames()]


def phase_voltages(dss: Any) -> dict[int, complex]:
    """Of the active bus, without a phase that only an open switch reaches."""
    voltages = zip(dss.Bus.Nodes(), _complex(dss.Bus.PuVoltage()).tolist(), strict=True)
    return {node: u for node, u in voltages if node in PHASES and abs(u) > DEAD}


def _complex(pairs: Any) -> np.ndarray:
    return np.array(pairs, dtype=float).view(complex)


class Branches:
    """Adds the engine's active element to the grid, and sums the series losses of OpenDSS's solution."""

    def __init__(self, dss: Any, grid: Grid, phasors: Phasors) -> None:
        self.dss, self.element, self.grid, self.phasors = dss, dss.CktElement, grid, phasors
        self.loss = 0.0
        self.phases: dict[str, set[tuple[int, ...]]] = {}  # of each link; a winding may span two nodes

    def add_line(self, label: str) -> None:
        start, end = bus_names(self.dss)
        if self._is_open(label, start, end):
            return
        nodes, kv = self._nodes(0), self.grid.nodes[start].kv
        live = [k for k, node in enumerate(nodes) if node in PHASES]
        if not live:
            self.grid.warn("A neutral conductor is taken as earthed", [label])
            return
        y = self._admittance()
        own, series = y[np.ix_(live, live)], -y[np.ix_(live, [len(nodes) + k for k in live])]
        u = self._pattern(start, [nodes[k] for k in live])
        rating = self.element.NormalAmps() * len(live) * kv / math.sqrt(3) / 1000
        self.grid.links.append(Link(label, start, end, self._equivalent(series, u, kv), rating=rating or None))
        charging = complex(u.conj() @ (own - series) @ u).conjugate() * kv**2 / 3
        self.grid.shunts += [Power(label, bus, 1j * charging.imag) for bus in (start, end)]
        self.phases[label] = {(nodes[k],) for k in live}
        self.loss += self.element.Losses()[0] / 1e6

    def add_source(self, label: str) -> None:
        """The slack is the source's own voltage, behind its short-circuit impedance."""
        bus, other = bus_names(self.dss)
        if bus != other:
            raise self.grid.error(label, "a source between two buses is not supported")
        self.dss.Vsources.Name(label.partition(".")[2])
        count, kv = self.element.NumPhases(), self.grid.nodes[bus].kv
        y = self._admittance()[:count, :count]
        rated = self.dss.Vsources.BasekV() * {1: math.sqrt(3), 2: math.sqrt(3) / 2}.get(count, 1)
        self.grid.nodes[label] = Node(kv)
        self.grid.slacks[label] = self.dss.Vsources.PU() * rated / kv
        z = self._equivalent(y, self._pattern(bus, self._nodes(0)[:count]), kv)
        self.grid.links.append(Link(label, label, bus, z))
        current = _complex(self.element.Currents())[:count]
        self.loss += (current.conj() @ np.linalg.solve(y, current)).real / 1e6

    def add_transformer(self, label: str) -> None:
        buses, unit = bus_names(self.dss), self.dss.Transformers
        if len(buses) > 3:
            raise self.grid.error(label, f"has {len(buses)} windings, and at most 3 are read")
        if self._is_open(label, buses[0], buses[1]):
            return
        unit.Name(label.partition(".")[2])
        pu, r, mva = [], [], []
        for k, bus in enumerate(buses):
            unit.Wdg(k + 1)
            pu.append(unit.kV() * unit.Tap() / self._across(label, bus, self._nodes(k)))
            r.append(unit.R())
            mva.append(unit.kVA() / 1000)
        base = 100 * mva[0]  # OpenDSS states every percentage on the first winding's rating
        rating = float(self.dss.Properties.Value("normhkva")) / 1000 or None
        hl, ht, lt = unit.Xhl(), unit.Xht(), unit.Xlt()
        if len(buses) == 2 or buses[1] == buses[2]:
            # The two halves of a centre-tapped secondary each carry half the load.
            z = complex(sum(r), hl) if len(buses) == 2 else complex(r[0] + sum(r[1:]) / 4, (hl + ht) / 2 - lt / 4)
            low = float(np.mean(pu[1:]))
            self.grid.links.append(Link(label, buses[0], buses[1], z / base * low**2, pu[0] / low, rating=rating))
            nodes = tuple(node for node in self._nodes(0) if node in PHASES)
            self.phases[label] = {nodes} if self.element.NumPhases() == 1 else {(node,) for node in nodes}
        else:
            star = f"{label}.star"
            self.grid.nodes[star] = Node(self.grid.nodes[buses[0]].kv)
            for k, opposite in enumerate((lt, ht, hl)):
                z = complex(r[k], (hl + ht + lt) / 2 - opposite) / base
                share = rating and rating * mva[k] / mva[0]
                self.grid.add_star_leg(Link(f"{label} winding {k + 1}", buses[k], star, z, pu[k], rating=share))
        iron, magnetising = (float(self.dss.Properties.Value(name)) for name in ("%noloadloss", "%imag"))
        self.grid.shunts.append(Power(label, buses[1], complex(iron, magnetising) / 100 * mva[0] / pu[1] ** 2))
        self.loss += _complex(unit.LossesByType())[1].real / 1e6

    def finish(self) -> None:
        self._average_banks()
        self._round_ratios()
        self._find_named_ties()

    def _average_banks(self) -> None:
        """Single-phase regulators between the same buses are one branch, not several in parallel."""
        banks = defaultdict(list)
        for k, link in enumerate(self.grid.links):
            if link.label in self.phases:
                banks[link.start, link.end].append(k)
        averaged = []
        for bank in banks.values():
            links = [self.grid.links[k] for k in bank]
            phases = [phase for link in links for phase in self.phases[link.label]]
            if len({link.ratio for link in links}) > 1 and len(phases) == len(set(phases)):
                ratio = len(phases) / sum(len(self.phases[link.label]) / link.ratio for link in links)
                for k, link in zip(bank, links, strict=True):
                    self.grid.links[k] = replace(link, ratio=ratio)
                    averaged.append(link.label)
        self.grid.warn("Taps that differ between the phases of a bank are averaged", averaged)

    def _round_ratios(self) -> None:
        """7.2 kV to neutral is 12.47 kV between phases only to a nameplate's digits; that is not a tap."""
        links = self.grid.links
        near = [k for k, link in enumerate(links) if SAME_RATIO < abs(link.ratio - 1) < NAMEPLATE]
        for k in near:
            links[k] = replace(links[k], ratio=1.0)
        self.grid.warn(f"Ratios within {NAMEPLATE:.1%} of nominal are rounded", (links[k].label for k in near))

    def _find_named_ties(self) -> None:
        """The IEEE feeders draw an open switch to bus 94 as a line to a dead end named 94_open."""
        grid = self.grid
        uses = Counter(bus for link in grid.links for bus in (link.start, link.end))
        uses.update(item.bus for item in grid.loads + grid.generators)
        found = []
        for k, link in enumerate(grid.links):
            bus = link.end.removesuffix("_open")
            if bus != link.end and bus in grid.nodes and uses[link.end] == 1:
                grid.links[k] = replace(link, end=bus, closed=False)
                grid.shunts = [replace(s, bus=link.start) if s.bus == link.end else s for s in grid.shunts]
                del grid.nodes[link.end]
                found.append(link.label)
        grid.warn("Lines to a dead end named BUS_open are taken as open ties to BUS", found)

    def _is_open(self, label: str, start: str, end: str) -> bool:
        """Records an open or disabled element as an open link."""
        if self.element.Enabled():
            phases = range(1, self.element.NumPhases() + 1)
            terminals = range(1, self.element.NumTerminals() + 1)
            opened = [any(self.element.IsOpen(terminal, phase) for terminal in terminals) for phase in phases]
            if not any(opened):
                return False
            if not all(opened) or len(terminals) > 2:
                raise self.grid.error(label, "is open on only some phases or windings, which is not balanced")
        for bus in (start, end):  # OpenDSS forgets a bus that only disabled elements touch
            self.grid.nodes.setdefault(bus, Node(1.0))
        self.grid.links.append(Link(label, start, end, 0, closed=False))
        return True

    def _nodes(self, terminal: int) -> list[int]:
        count = self.element.NumConductors()
        return list(self.element.NodeOrder())[terminal * count : (terminal + 1) * count]

    def _admittance(self) -> np.ndarray:
        y = _complex(self.element.YPrim())
        return y.reshape(math.isqrt(len(y)), -1)

    def _pattern(self, bus: str, nodes: list[int]) -> np.ndarray:
        """Unit phasors without the unbalance: 120° apart, or 180° on a split-phase service."""
        solved = [self.phasors[bus].get(node) or cmath.rect(1, -2 * math.pi / 3 * node) for node in nodes]
        sixths = np.round(np.angle(np.array(solved) / solved[0]) * 3 / np.pi)
        return np.exp(1j * np.pi / 3 * sixths)

    def _equivalent(self, series: np.ndarray, u: np.ndarray, kv: float) -> complex:
        """On three phases this is the mean self impedance less the mean mutual one."""
        z = complex(u.conj() @ np.linalg.solve(series, u)) * 3 / len(u) ** 2 / kv**2
        return 1j * z.imag if abs(z.real) < 1e-9 * abs(z) else z  # round-off must not make R negative

    def _across(self, label: str, bus: str, nodes: list[int]) -> float:
        """The nominal voltage that a winding's rated voltage is to be compared with."""
        kv, live = self.grid.nodes[bus].kv, [node for node in nodes if node in PHASES]
        if self.element.NumPhases() > 1:
            return kv
        u = self._pattern(bus, live) if live else np.zeros(1)
        if (across := float(abs(u[0] - u[1:].sum()))) < 0.5:
            raise self.grid.error(label, f"its winding at bus {bus} is not across a phase voltage")
        return kv / math.sqrt(3) * across
