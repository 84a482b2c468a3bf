"""The original problem (1)–(29) as printed, in U and I."""

from vvcbench.case import Feeder
from vvcbench.formulations import Model, common, network, sop, switching, variables


def build(feeder: Feeder, smoothing: float = 0.0) -> Model:
    m = variables.new_model(feeder, "minlp", relaxed=False)
    variables.natural_magnitudes(m, feeder)
    common.shared_model(m, feeder)
    sop.loss_equality(m, smoothing)
    network.current_equality(m, feeder)
    switching.tap_ratio(m, feeder)
    return m
