"""SCIP through PySCIPOpt."""

from __future__ import annotations

import time
from typing import Any

from vvcbench.formulations import Model
from vvcbench.solvers.base import Job, Outcome, package_version
from vvcbench.solvers.pyomo_solver import PyomoSolver, solve_in_memory


class Scip(PyomoSolver):
    install_hint = "pip install pyscipopt"
    imports = ("pyscipopt", "pyomo.contrib.solver.solvers.scip.scip_direct")

    def version(self) -> str | None:
        return package_version("PySCIPOpt")

    def optimize(self, model: Model, job: Job) -> Outcome:
        from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

        started = time.perf_counter()

        class Interface(ScipDirect):
            def _mipstart(self) -> None:
                """The whole starting point. Pyomo gives the integers only, which SCIP ignores as too few."""
                start = self._solver_model.createSol()
                start[self._obj_var] = model.objective()
                for ours, theirs in self._pyomo_var_to_solver_var_map.items():
                    start[theirs] = ours.value
                self._solver_model.addSol(start)

        interface = Interface()
        parameters: dict[str, Any] = {
            "randomization/randomseedshift": job.options.seed,
            # SCIP counts only part of its memory, and should stop before the runner has to kill it.
            "limits/memory": 0.6 * job.options.memory_mb,
        }
        outcome = solve_in_memory(interface, model, job, parameters)
        scip = interface._solver_model  # Pyomo's results leave out SCIP's own status and solution times
        outcome.message, outcome.nodes = scip.getStatus(), scip.getNTotalNodes()
        handover = time.perf_counter() - started - scip.getTotalTime()
        found = sorted((handover + scip.getSolTime(sol), scip.getSolObjVal(sol)) for sol in scip.getSols())
        for seconds, objective in found:
            if not outcome.incumbents or objective < outcome.incumbents[-1][1]:
                outcome.incumbents.append((seconds, objective))
        return outcome
