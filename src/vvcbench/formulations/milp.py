"""`misocp-hull` with Ben-Tal and Nemirovski's polyhedra around its cones, so that every row is linear."""

from vvcbench.case import Feeder
from vvcbench.devices import taps
from vvcbench.formulations import Model, Style, common, polyhedra, variables


def build(feeder: Feeder, style: Style) -> Model:
    m = variables.new_model(feeder, style, "milp", relaxed=True)
    variables.squared_magnitudes(m, feeder)
    polyhedra.in_place_of_cones(m)
    common.shared_model(m, feeder)
    polyhedra.sop_loss_polyhedra(m, feeder)
    polyhedra.current_polyhedra(m, feeder)
    taps.tap_expansion(m, feeder)
    taps.tap_hull(m, feeder)
    return m
