"""The steps shared by solvers that are fed the Pyomo model."""

from __future__ import annotations

import importlib
import sys
import time
from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

from vvcbench.formulations import Model, Style
from vvcbench.record import WITH_SOLUTION, Status
from vvcbench.solution import Solution
from vvcbench.solvers.base import Job, Outcome, Solver, finite


class PyomoSolver(Solver):
    smoothing: float = 0.0
    imports: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def optimize(self, model: Model, job: Job) -> Outcome:
        """Solve `model`, and leave the solution, if there is one, in its variables."""

    def prepare(self) -> None:
        """Load libraries before the clock starts."""
        for module in self.imports:
            importlib.import_module(module)

    def solve(self, job: Job) -> Outcome:
        from vvcbench.formulations.variables import model_size, read_solution

        self.prepare()
        job.formulation.load()
        start, searched = _warm_start(job)
        started = time.perf_counter()
        model = job.formulation.build(job.feeder, Style(self.smoothing, job.options.tuning, start))
        built = time.perf_counter()
        left = job.options.model_copy(update={"time_limit": max(job.options.time_limit - searched, 0.01)})
        outcome = self.optimize(model, replace(job, options=left))
        outcome.build_seconds, outcome.solve_seconds = built - started, searched + time.perf_counter() - built
        outcome.incumbents = [(searched + at, value) for at, value in outcome.incumbents]
        outcome.bounds = [(searched + at, value) for at, value in outcome.bounds]
        outcome.model_size = model_size(model)
        if outcome.status in WITH_SOLUTION:
            outcome.solution = read_solution(model, job.feeder)
        return outcome


def _warm_start(job: Job) -> tuple[Solution | None, float]:
    """The start, and the seconds it took, which count against the time limit."""
    if job.options.tuning.start == "idle":
        return None, 0.0
    import casadi

    from vvcbench.solvers.rounding import rounded_start

    casadi.load_nlpsol("ipopt")
    started = time.perf_counter()
    start = rounded_start(job.feeder, job.folder, job.options.time_limit / 2)
    seconds = time.perf_counter() - started
    print(f"Rounding found {'a' if start else 'no'} feasible start in {seconds:.2f} s")
    return start, seconds


def branch_first(model: Model, job: Job) -> list[Any]:
    """The variables with a raised branching priority. A position decides more than one binary of (48) does."""
    return list(model.position.values()) if job.options.tuning.priorities else []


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
