"""Baran and Wu's simplified DistFlow: lossless flows and voltage drops, with losses priced at nominal voltage."""

from vvcbench.case import Feeder
from vvcbench.devices import sop, taps
from vvcbench.formulations import Model, Style, common, lossless, variables


def build(feeder: Feeder, style: Style) -> Model:
    m = variables.new_model(feeder, style, "lindistflow", relaxed=True)
    lossless.start_and_bounds(m, feeder)
    variables.squared_magnitudes(m, feeder)
    common.devices_and_flows(m, feeder)
    lossless.power_balance(m, feeder, m)
    lossless.voltage_drop(m, feeder, m)
    common.moves_and_objective(m, feeder)
    lossless.losses_at_nominal_voltage(m, feeder)
    lossless.pay_for_lost_energy(m, feeder)
    sop.loss_cone(m)
    taps.tap_expansion(m, feeder)
    taps.tap_hull(m, feeder)
    return m
