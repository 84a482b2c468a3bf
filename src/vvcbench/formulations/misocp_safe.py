"""`misocp-hull` with the upper voltage limit and penalty on the lossless voltage, after Gan, Li, Topcu and Low."""

from vvcbench.case import Feeder
from vvcbench.formulations import Model, Style, lossless, misocp_hull


def build(feeder: Feeder, style: Style) -> Model:
    m = misocp_hull.build(feeder, style)
    m.name = "misocp-safe"
    net = lossless.second_network(m, feeder)
    lossless.power_balance(m, feeder, net)
    lossless.voltage_drop(m, feeder, net)
    lossless.second_taps(m, feeder, net)
    lossless.above_band(m, feeder, net)
    return m
