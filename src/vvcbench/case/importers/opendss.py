"""An OpenDSS circuit as a balanced equivalent, checked against OpenDSS's own unbalanced power flow."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from vvcbench.case.importers.grid import Flow, Grid, Node, Power
from vvcbench.case.importers.opendss_branches import Branches, Phasors, bus_names, phase_voltages
from vvcbench.case.importers.opendss_script import run_script
from vvcbench.case.importers.optional import require

SAME_LEVEL = 0.08
_GENERATORS = ("generator", "pvsystem")
_FROZEN = ("storage", "indmach012", "isource")
_CONTROLS = (
    *("regcontrol", "capcontrol", "swtcontrol", "invcontrol", "expcontrol", "storagecontroller"),
    *("gendispatcher", "fuse", "relay", "recloser"),
)


def read_opendss(path: Path, source: str) -> Grid:
    require("opendssdirect", source, "opendssdirect.py")
    grid = Grid(source, path.stem)
    grid.warnings.append(
        "This is a balanced equivalent of the OpenDSS circuit. Loads are summed over phases, and a branch on "
        "one or two phases becomes the three-phase branch with the same loss. Unbalance is not represented."
    )
    with _engine() as dss:
        run_script(dss, path, grid)
        if not dss.Basic.NumCircuits():
            raise grid.error("", "defines no circuit; import the master file, which has `New Circuit`")
        try:
            _complete_bases(dss, grid)
            _solve(dss, grid)
            _read_circuit(dss, grid)
        except dss.DSSException as error:
            raise grid.error("", "OpenDSS reports: " + " ".join(str(error).split())) from None
    return grid


@contextmanager
def _engine() -> Iterator[Any]:
    """An engine of our own, whose working folder is a temporary one."""
    import opendssdirect

    basic = opendssdirect.Basic
    # These switches are shared by all engines in the process.
    before = {switch: switch() for switch in (basic.AllowChangeDir, basic.AllowDOScmd, basic.AllowEditor)}
    try:
        for switch in before:
            switch(False)
        with tempfile.TemporaryDirectory() as scratch:
            dss = opendssdirect.NewContext()
            dss.Basic.DataPath(scratch)
            yield dss
    finally:
        for switch, value in before.items():
            switch(value)


def _complete_bases(dss: Any, grid: Grid) -> None:
    """Voltage bases only scale OpenDSS's reports, so scripts omit some. Here they define the per unit."""
    dss.Text.Command("makebuslist")
    rated = [source.BasekV() * (math.sqrt(3) if source.Phases() == 1 else 1) for source in dss.Vsources]
    for transformer in dss.Transformers:
        for winding, bus in enumerate(dss.CktElement.BusNames(), start=1):
            transformer.Wdg(winding)
            between_phases = transformer.IsDelta() or sum(node in "123" for node in bus.split(".")[1:]) > 1
            to_neutral = dss.CktElement.NumPhases() == 1 and not between_phases
            rated.append(transformer.kV() * (math.sqrt(3) if to_neutral else 1))
    bases, added = list(dss.Settings.VoltageBases()), []
    for kv in rated:
        if not any(math.isclose(kv, base, rel_tol=SAME_LEVEL) for base in bases):
            bases.append(kv)
            added.append(f"{kv:.4g} kV")
    if added or not all(dss.Bus.kVBase() for _ in _buses(dss)):
        dss.Settings.VoltageBases(bases)
        dss.Text.Command("calcvoltagebases")
    grid.warn("Voltage bases are added for sources and windings that have none", added)


def _solve(dss: Any, grid: Grid) -> None:
    dss.Solution.MaxIterations(max(dss.Solution.MaxIterations(), 100))
    dss.Solution.MaxControlIterations(max(dss.Solution.MaxControlIterations(), 100))
    dss.Text.Command("solve")
    if not dss.Solution.Converged():
        raise grid.error("", "OpenDSS's power flow does not converge")


def _buses(dss: Any) -> Iterator[str]:
    for k, name in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(k)
        yield name


def _read_circuit(dss: Any, grid: Grid) -> None:
    phasors: Phasors = {}
    voltages = {}
    limits = tuple(float(_option(dss, name)) for name in ("normvminpu", "normvmaxpu"))
    for bus in _buses(dss):
        grid.nodes[bus] = Node(math.sqrt(3) * dss.Bus.kVBase(), (limits[0], limits[1]))
        phasors[bus] = phase_voltages(dss)
        u = np.array(list(phasors[bus].values()))
        if u.any():
            # Between phases where there are three, since the neutral of a delta system floats.
            voltages[bus] = float(np.abs((u - np.roll(u, 1)) / math.sqrt(3) if len(u) == 3 else u).mean())

    branches = Branches(dss, grid, phasors)
    disabled, controls, frozen = [], [], []
    for element in dss.Circuit.AllElementNames():
        dss.Circuit.SetActiveElement(element)
        kind, _, name = element.lower().partition(".")
        label, buses = f"{kind}.{name}", bus_names(dss)
        in_series = kind in ("capacitor", "reactor") and len(set(buses)) == 2
        if kind == "transformer":
            branches.add_transformer(label)
        elif kind == "line" or in_series:
            branches.add_line(label)
        elif not dss.CktElement.Enabled():
            disabled.append(label)
        elif kind in _CONTROLS:
            controls.append(label)
        elif kind == "vsource":
            branches.add_source(label)
        elif kind in ("capacitor", "reactor"):
            grid.shunts.append(Power(label, buses[0], _drawn(dss) / voltages.get(buses[0], 1.0) ** 2))
        elif kind == "load" and dss.CktElement.IsOpen(1, 0):
            disabled.append(label)
        elif kind == "load":
            dss.Loads.Name(name)
            scale = dss.Solution.LoadMult() if dss.Loads.Status() == 0 else 1.0  # fixed loads ignore it
            grid.loads.append(Power(label, buses[0], scale * complex(dss.Loads.kW(), dss.Loads.kvar()) / 1000))
            if dss.Loads.Model() != 1:
                frozen.append(label)
        elif kind in _GENERATORS:
            grid.generators.append(Power(label, buses[0], -_drawn(dss)))
        elif kind in _FROZEN:
            grid.loads.append(Power(label, buses[0], _drawn(dss)))
            controls.append(label)
        else:
            raise grid.error(label, "a case has no such element; disable it")
    branches.finish()
    grid.warn("Disabled elements are left out", disabled)
    grid.warn("Controls, protection and storage stay as OpenDSS's power flow leaves them", controls)
    grid.warn("Loads that depend on the voltage draw their rated power instead", frozen)
    grid.flow = Flow("OpenDSS's unbalanced power flow", voltages, branches.loss, balanced=False)


def _option(dss: Any, name: str) -> str:
    dss.Text.Command(f"get {name}")
    return str(dss.Text.Result())


def _drawn(dss: Any) -> complex:
    return complex(np.array(dss.CktElement.Powers(), dtype=float).view(complex).sum()) / 1000
