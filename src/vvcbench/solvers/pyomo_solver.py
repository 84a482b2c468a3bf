"""The steps shared by solvers that are fed the Pyomo model."""

from __future__ import annotations

import importlib
import sys
import time
from abc import abstractmethod
from typing import Any, ClassVar

from vvcbench.formulations import Model
from vvcbench.record import WITH_SOLUTION, Status
from vvcbench.solvers.base import Job, Outcome, Solver, finite


class PyomoSolver(Solver):
    smoothing: ClassVar[float] = 0.0
    imports: ClassVar[tuple[str, ...]] = ()  # loaded before the clock starts

    @abstractmethod
    def optimize(self, model: Model, job: Job) -> Outcome:
        """Solve `model`, and leave the solution, if there is one, in its variables."""

    def solve(self, job: Job) -> Outcome:
        from vvcbench.formulations.variables import model_size, read_solution

        for module in (job.formulation.module, *self.imports):
            importlib.import_module(module)
        started = time.perf_counter()
        model = job.formulation.build(job.feeder, self.smoothing)
        built = time.perf_counter()
        outcome = self.optimize(model, job)
        outcome.build_seconds, outcome.solve_seconds = built - started, time.perf_counter() - built
        outcome.model_size = model_size(model)
        if outcome.status in WITH_SOLUTION:
            outcome.solution = read_solution(model, job.feeder)
        return outcome


def solve_in_memory(interface: Any, model: Model, job: Job, parameters: dict[str, Any]) -> Outcome:
    """Run one of Pyomo's direct interfaces.

    The limit goes to the solver itself, and the solution is loaded afterwards: Pyomo would raise on a
    stop that it does not know, and lose the incumbent.
    """
    from pyomo.contrib.solver.common.results import TerminationCondition

    results = interface.solve(
        model,
        tee=[sys.stdout],
        time_limit=job.options.time_limit,
        rel_gap=job.options.gap,
        threads=job.options.threads,
        warmstart_discrete_vars=True,
        solver_options=parameters | job.options.settings,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    stop = results.termination_condition
    objective = finite(results.incumbent_objective)
    status: Status
    if objective is not None:
        results.solution_loader.load_vars()
        status = "optimal" if stop == TerminationCondition.convergenceCriteriaSatisfied else "feasible"
    elif stop in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
        return Outcome("infeasible", stop.name)  # every variable is bounded
    else:
        status = "no_solution"
    return Outcome(status, stop.name, objective, finite(results.objective_bound))
