"""The original problem with the tap of `misocp-hull`, so that the two differ only in (2), (3) and (15)."""

from vvcbench.case import Feeder
from vvcbench.devices import sop, taps
from vvcbench.formulations import Model, Style, common, network, variables


def build(feeder: Feeder, style: Style) -> Model:
    m = variables.new_model(feeder, style, "minlp-hull", relaxed=False)
    variables.squared_magnitudes(m, feeder)
    common.shared_model(m, feeder)
    sop.loss_equality(m)
    network.current_equality(m, feeder)
    taps.tap_expansion(m, feeder)
    taps.tap_hull(m, feeder)
    return m
