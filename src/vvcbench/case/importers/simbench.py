"""SimBench grids, by their code."""

from __future__ import annotations

from vvcbench.case.importers.grid import Grid
from vvcbench.case.importers.optional import require
from vvcbench.case.importers.options import ImportOptions
from vvcbench.case.importers.pandapower_net import quiet, read_net
from vvcbench.errors import InputError, suggest

LICENCE = "SimBench data: Open Database License (ODbL) 1.0"


def read_simbench(code: str, options: ImportOptions | None = None) -> Grid:
    require("simbench", code)
    with quiet():
        import simbench

        codes = simbench.collect_all_simbench_codes()
        if code not in codes:
            hint = suggest(code, codes)
            hint = hint if hint.startswith("did you mean") else "they look like 1-MV-rural--0-sw"
            raise InputError.at(code, "", f"no such file or SimBench code; {hint}")
        net = simbench.get_simbench_net(code)
    grid = Grid(code, code, LICENCE, options=options or ImportOptions())
    if not grid.options.own_series:
        grid.note("In SimBench's base case every load and generator is at its rated power.")
    return read_net(net, grid)
