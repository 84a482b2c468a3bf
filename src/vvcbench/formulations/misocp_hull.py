"""The relaxation (61), with the convex hull of the tap positions in place of (53)."""

from vvcbench.case import Feeder
from vvcbench.formulations import Model, common, network, sop, switching, variables


def build(feeder: Feeder, smoothing: float = 0.0) -> Model:
    m = variables.new_model(feeder, "misocp-hull", relaxed=True)
    variables.squared_magnitudes(m, feeder)
    common.shared_model(m, feeder)
    sop.loss_cone(m, smoothing)
    network.current_cone(m, feeder)
    switching.tap_expansion(m, feeder)
    switching.tap_hull(m, feeder)
    return m
