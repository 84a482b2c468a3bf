"""The cheapest way through the periods, by a dynamic program over positions and moves used."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Sequence

import numpy as np

from vvcbench.arrays import Floats, Ints
from vvcbench.case.feeder import Device
from vvcbench.decomposition.kernel import address, call
from vvcbench.decomposition.states import reachable

MAX_NODES = 40_000_000  # over all periods


def _uses(device: Device, position: int, counted: bool) -> range:
    """The moves that it can have used there. A detour costs an even number."""
    return range(abs(position - device.initial), (device.max_moves or 0) + 1, 2) if counted else range(1)


def node_count(devices: Sequence[Device], counted: Sequence[bool]) -> int:
    """Of one period."""
    pairs = zip(devices, counted, strict=True)
    return math.prod(sum(len(_uses(device, at, count)) for at in reachable(device).tolist()) for device, count in pairs)


class _Arcs(ctypes.Structure):
    """`Axis` in `kernel/paths.c`."""

    _fields_ = [
        *((name, ctypes.c_int64) for name in ("nodes", "arcs")),
        *((name, ctypes.c_void_p) for name in ("source", "target", "position", "used")),
        ("step_cost", ctypes.c_double),
    ]


class _Axis:
    """One device's nodes, and the single moves between them."""

    def __init__(self, device: Device, counted: bool) -> None:
        nodes = [(at, used) for at in reachable(device).tolist() for used in _uses(device, at, counted)]
        index = {node: k for k, node in enumerate(nodes)}
        steps = sorted(((used, at, way) for way in (1, -1) for at, used in nodes[::way]), key=lambda step: step[0])
        ends = (((at, used), (at + way, used + counted)) for used, at, way in steps)
        arcs = [(index[source], index[target]) for source, target in ends if target in index]
        self._tables = (*np.array(arcs, dtype=np.int64).reshape(-1, 2).T.copy(), *np.array(nodes).T.copy())
        self.arcs = _Arcs(len(nodes), len(arcs), *map(address, self._tables[: 3 + counted]))
        self.position, self.start = self._tables[2], index[device.initial, 0]


class Paths:
    def __init__(self, devices: Sequence[Device], counted: Sequence[bool]) -> None:
        """The devices that are `counted` keep their move limits."""
        self._axes = list(map(_Axis, devices, counted))
        self._arcs = (_Arcs * len(devices))(*(axis.arcs for axis in self._axes))
        self._state_of, self._start = np.zeros(1, dtype=np.int64), 0
        for axis in self._axes:
            low, high = axis.position[0], axis.position[-1]
            self._state_of = (self._state_of[:, None] * (high + 1 - low) + (axis.position - low)).ravel()
            self._start = self._start * len(axis.position) + axis.start
        self._history = np.zeros(0)

    def cheapest(self, costs: Floats, move_costs: Floats) -> tuple[float, Ints]:
        """`costs` is like a `StateTable`'s. The schedule means nothing where its cost is infinite."""
        periods, nodes = len(costs), len(self._state_of)
        for arcs, cost in zip(self._arcs, move_costs.tolist(), strict=True):
            arcs.step_cost = cost
        if self._history.size != (periods + 1) * nodes:  # kept, since fresh pages cost as much as the search
            self._history = np.empty((periods + 1) * nodes)
        path, graph = np.zeros(periods, dtype=np.int64), (len(self._axes), self._arcs, nodes, self._state_of)
        total = call("cheapest_path", *costs.shape, costs, *graph, self._start, self._history, path)
        schedule = np.empty((len(self._axes), periods), dtype=np.int64)
        for row, axis in zip(schedule[::-1], self._axes[::-1], strict=True):
            path, node = np.divmod(path, len(axis.position))
            row[:] = axis.position[node]
        return total, schedule


def cheapest_row(device: Device, costs: Floats, move_cost: float, max_nodes: int = MAX_NODES) -> Ints | None:
    """One device's best positions within its move limit, or None if too large. `costs` is period × position."""
    if node_count([device], [True]) * len(costs) > max_nodes:
        return None
    return Paths([device], [True]).cheapest(np.ascontiguousarray(costs), np.array([move_cost]))[1][0]
