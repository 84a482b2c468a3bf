"""MISOCP or MINLP across feeders. Each feeder counts once, however often it was run."""

from __future__ import annotations

import pandas as pd

from vvcbench.analysis.ratios import Ratio, median, median_interval, ratios_in
from vvcbench.analysis.sooner import MARGIN, MINLP, MISOCP, NEITHER, UNSETTLED, sooner_at

GROUP = ["question", "solver", "form", "periods"]
COLUMNS = (*GROUP, "verdict", "median", "interval", "feeders", "misocp_sooner", "minlp_sooner", "close", "open")


def _verdict(middle: Ratio, interval: Ratio) -> str:
    if (interval.least > 1 or interval.most < 1) and (ahead := sooner_at(middle)) != NEITHER:
        return ahead
    return UNSETTLED if interval.is_open else NEITHER


def across_feeders(horizons: pd.DataFrame) -> pd.DataFrame:
    """`horizons` is that of `Sooner`, with a feeder as each system. `median` and `interval` each hold a `Ratio`."""
    rows = []
    for key, own in horizons.groupby(GROUP):
        ratios = ratios_in(own)
        middle, interval = median(ratios).or_open(), median_interval(ratios).or_open()
        misocp, minlp = map(list(map(sooner_at, ratios)).count, (MISOCP, MINLP))
        close = ((own.least >= 1 / MARGIN) & (own.most <= MARGIN)).sum()
        counts = len(own), misocp, minlp, close, len(own) - misocp - minlp - close
        rows.append((*key, _verdict(middle, interval), middle, interval, *counts))
    return pd.DataFrame(rows, columns=list(COLUMNS))
