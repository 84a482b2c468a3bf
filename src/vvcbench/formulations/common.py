"""What every formulation states in the same way, once it has declared its voltages and currents."""

from __future__ import annotations

from vvcbench.case import Feeder
from vvcbench.formulations import Model, network, objective, switching, variables


def shared_model(m: Model, feeder: Feeder) -> None:
    """Everything but (2), (3), (15) and (23), the four equations in which the paper's formulations differ."""
    devices_and_flows(m, feeder)
    network.power_balance(m, feeder)
    network.voltage_drop(m, feeder)
    moves_and_objective(m, feeder)


def devices_and_flows(m: Model, feeder: Feeder) -> None:
    variables.branch_flows(m)
    for group in feeder.groups:
        group.variables(m, feeder)
    variables.device_positions(m, feeder)
    variables.voltage_deviations(m, feeder)
    network.drawn_from_grid(m, feeder)
    for group in feeder.groups:  # (1) and (6)–(7) for SOPs, and (22) for inverters
        group.rows(m, feeder)


def moves_and_objective(m: Model, feeder: Feeder) -> None:
    network.tap_changer_rating(m, feeder)
    switching.moves(m, feeder)
    switching.move_limits(m, feeder)
    objective.deviation_from_band(m, feeder)
    objective.weighted_cost(m, feeder)
