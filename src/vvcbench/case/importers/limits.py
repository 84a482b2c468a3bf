"""The source's voltage limits and ratings, widened where its own base power flow breaks them."""

from __future__ import annotations

import math
from collections import Counter

from vvcbench.case.importers.grid import Grid
from vvcbench.case.importers.radial import Radial
from vvcbench.case.schema import Branch

DEFAULT_LIMITS = (0.95, 1.05)
VOLTAGE_MARGIN = 0.001
CURRENT_MARGIN = 1.05


def voltage_limits(grid: Grid, tree: Radial, base: tuple[float, float]) -> tuple[float, float]:
    """A case has one band for all buses: the one that most buses have in the source."""
    bands = {bus: grid.nodes[bus].limits for bus in tree.merged if bus not in grid.slacks}
    stated = {bus: band for bus, band in bands.items() if band and 0 < band[0] < band[1] < 2}
    low, high = Counter(stated.values()).most_common(1)[0][0] if stated else DEFAULT_LIMITS
    grid.warn(
        f"A case has one voltage band, so {low:g} to {high:g} pu replaces that of these buses",
        (bus for bus, band in stated.items() if band != (low, high)),
    )
    wide = (
        math.floor(100 * (base[0] - VOLTAGE_MARGIN)) / 100 if base[0] < low else low,
        math.ceil(100 * (base[1] + VOLTAGE_MARGIN)) / 100 if base[1] > high else high,
    )
    if wide != (low, high):
        origin = "the source's" if stated else "the default"
        grid.warnings.append(
            f"The voltage limits are widened from {origin} "
            f"[{low:g}, {high:g}] to [{wide[0]:g}, {wide[1]:g}] pu, "
            f"since the base case spans {base[0]:.4f} to {base[1]:.4f}."
        )
    return wide


def ratings_that_hold(grid: Grid, branches: tuple[Branch, ...], amps: list[float]) -> tuple[Branch, ...]:
    rated, raised = [], []
    for branch, current in zip(branches, amps, strict=True):
        if branch.max_amps is not None and current > branch.max_amps:
            rating = float(math.ceil(CURRENT_MARGIN * current))
            raised.append(f"{branch.from_bus}–{branch.to_bus} from {branch.max_amps:.4g} A to {rating:g} A")
            branch = branch.model_copy(update={"max_amps": rating})
        rated.append(branch)
    grid.warn("Ratings that the base case exceeds are widened", raised)
    return tuple(rated)
