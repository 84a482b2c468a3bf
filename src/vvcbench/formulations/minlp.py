"""The original problem (1)–(29) as printed, in U and I."""

from vvcbench.case import Feeder
from vvcbench.formulations import Model, Style, common, network, sop, switching, variables


def build(feeder: Feeder, style: Style) -> Model:
    m = variables.new_model(feeder, style, "minlp", relaxed=False)
    variables.natural_magnitudes(m, feeder)
    common.shared_model(m, feeder)
    sop.loss_equality(m)
    network.current_equality(m, feeder)
    switching.tap_ratio(m, feeder)
    return m
