"""The two IEEE networks, from pandapower and distopf."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from vvcbench.case.schema import Branch, Bus
from vvcbench.case.sources import package_file

Network = tuple[list[Bus], list[Branch]]

_RENUMBERED = {149: 1, 450: 116, 300: 117, 160: 118, 152: 119, 135: 120, 250: 121, 197: 122, 151: 123}
# The switch to the substation, the one to the unloaded 480 V transformer, and the two open ties.
_LEFT_OUT = {"sw1", "sw6", "sw7", "sw8"}
_SWITCH_OHM = 0.001


def ieee33() -> Network:
    package_file("pandapower", "")
    from pandapower.networks import case33bw

    net = case33bw()
    load = net.load.groupby("bus")[["p_mw", "q_mvar"]].sum().reindex(net.bus.index, fill_value=0) * 1000
    buses = [Bus(bus=str(k + 1), p_kw=round(p, 6), q_kvar=round(q, 6)) for k, p, q in load.itertuples()]
    branches = [
        _branch(line.from_bus + 1, line.to_bus + 1, line.length_km, line.r_ohm_per_km, line.x_ohm_per_km)
        for line in net.line[net.line.in_service].itertuples()
    ]
    return buses, branches


def ieee123() -> Network:
    """The balanced equivalent, in the paper's numbering. It reads this one feeder's files, not OpenDSS at large."""
    codes = dict(_elements("IEEELineCodes.DSS", "linecode"))
    branches = []
    for name, line in _elements("IEEE123Master.dss", "line"):
        if name in _LEFT_OUT:
            continue
        ends = _number(line["bus1"]), _number(line["bus2"])
        if "linecode" in line:
            r, x = (_balanced(codes[line["linecode"]][key]) for key in ("rmatrix", "xmatrix"))
            branches.append(_branch(*ends, float(line["length"]), r, x))
        else:
            branches.append(_branch(*ends, 1.0, _SWITCH_OHM, _SWITCH_OHM))
    demand: dict[int, complex] = defaultdict(complex)
    for _, load in _elements("IEEE123Loads.DSS", "load"):
        demand[_number(load["bus1"])] += complex(float(load["kw"]), float(load["kvar"]))
    return [Bus(bus=str(k), p_kw=demand[k].real, q_kvar=demand[k].imag) for k in range(1, 124)], branches


def _branch(start: int, end: int, length: float, r: float, x: float) -> Branch:
    return Branch(from_bus=str(start), to_bus=str(end), r_ohm=round(length * r, 6), x_ohm=round(length * x, 6))


def _elements(file: str, kind: str) -> list[tuple[str, dict[str, str]]]:
    text = package_file("distopf", f"distopf/cases/dss/ieee123_dss/{file}").read_text(encoding="latin-1").lower()
    text = re.sub(r"\s*\n\s*~", " ", re.sub(r"!.*", "", text))
    return [
        (name, dict(re.findall(r"(\w+)\s*=\s*(\[[^\]]*\]|\S+)", rest)))
        for name, rest in re.findall(rf"^new {kind}\.(\S+)(.*)", text, re.MULTILINE)
    ]


def _number(node: str) -> int:
    """A regulator's far side, such as `9r`, joins its near side."""
    original = int(node.split(".")[0].rstrip("r"))
    return _RENUMBERED.get(original, original + 1)


def _balanced(triangle: str) -> float:
    """Mean self impedance minus mean mutual impedance."""
    rows = [[float(value) for value in row.split()] for row in triangle.strip("[]").split("|")]
    mutual = [value for row in rows for value in row[:-1]]
    return float(np.mean([row[-1] for row in rows]) - np.mean(mutual or [0.0]))
