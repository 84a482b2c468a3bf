"""Every solver against the reference optima."""

import numpy as np
import pytest
from support import CASES, expected, reference

import vvcbench
from vvcbench.formulations import BUILT_IN as FORMULATIONS


@pytest.mark.parametrize("solver", ["scip", "gurobi", "bonmin"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("scenario", ["I", "II"])
def test_general_solvers_on_tiny6(scenario, formulation, solver):
    record = vvcbench.solve("tiny6", formulation, solver, scenario)
    optimum = expected("tiny6", formulation, scenario)["objective"]
    local = solver == "bonmin" and not record.relaxed
    assert record.status == ("locally_optimal" if local else "optimal")
    assert record.verified and record.exact
    assert record.objective == pytest.approx(optimum, rel=2e-4)
    assert record.bound is None if local else record.bound <= optimum * (1 + 1e-6)
    assert record.model_size.variables < 200


@pytest.mark.parametrize("formulation", ["misocp", "minlp"])
@pytest.mark.parametrize("scenario", ["I", "II"])
@pytest.mark.parametrize("name", CASES)
def test_decomposition(name, scenario, formulation):
    record, known = (
        vvcbench.solve(reference(name), formulation, scenario=scenario),
        expected(name, formulation, scenario),
    )
    if known.get("status") == "infeasible":
        assert (record.status, record.objective, record.bound) == ("infeasible", None, None)
        assert record.diagnosis
        return
    assert record.status == "optimal" and record.verified
    assert record.bound <= known["objective"] * (1 + 2e-6)
    inexact = name == "ieee33-reverse-flow"
    assert record.exact == (not inexact or formulation == "minlp")
    if inexact and formulation == "minlp":  # the reference is only an upper bound
        assert expected(name, "misocp", scenario)["objective"] < record.objective < known["objective"]
        return
    assert record.objective == pytest.approx(known["objective"], rel=2e-4)
    assert record.loss_cost == pytest.approx(known["loss_cost"], rel=2e-3)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("name", CASES)
def test_scenario_three(name, formulation):
    record, known = vvcbench.solve(reference(name), formulation, "scip", "III"), expected(name, formulation, "III")
    u = np.sqrt(record.solution.arrays().v)
    ours = {
        "loss_cost": record.loss_cost,
        "voltage_deviation": record.voltage_deviation,
        "v_min": u.min(),
        "v_max": u.max(),
    }
    # The reference is printed to five decimals.
    assert ours == pytest.approx(known, rel=1e-5, abs=5e-6)
    assert record.switching_cost == 0
