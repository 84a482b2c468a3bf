"""What every formulation states in the same way, once it has declared its voltages and currents."""

from __future__ import annotations

from vvcbench.case import Feeder
from vvcbench.formulations import Model, network, objective, sop, switching, variables


def shared_model(m: Model, feeder: Feeder) -> None:
    """Everything but (2), (3), (15) and (23), the four equations in which formulations differ."""
    variables.branch_flows(m)
    variables.sop_powers(m, feeder)
    variables.device_positions(m, feeder)
    variables.voltage_deviations(m, feeder)

    sop.active_balance(m)
    sop.capacity(m, feeder)
    network.power_balance(m, feeder)
    network.voltage_drop(m, feeder)
    network.tap_changer_rating(m, feeder)
    switching.moves(m, feeder)
    switching.move_limits(m, feeder)
    objective.deviation_from_band(m, feeder)
    objective.weighted_cost(m, feeder)
