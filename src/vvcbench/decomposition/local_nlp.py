"""A local solve of one period's exact equations, to find SOP set-points where the relaxation's fail."""

from __future__ import annotations

from typing import Any

import numpy as np

from vvcbench.arrays import Floats
from vvcbench.decomposition.program import PeriodProgram
from vvcbench.decomposition.states import State

SMOOTHING = 1e-6  # of the SOP loss; the set-points are replayed through the exact equations afterwards


class LocalNlp:
    """The rows of the cone program, with (2), (3) and (15) as equalities, solved by CasADi's Ipopt."""

    def __init__(self, program: PeriodProgram) -> None:
        import casadi  # a quarter of a second that exact relaxations never need

        self._program = program
        terminals = program.feeder.terminals
        self._rows = program.polyhedral
        x = casadi.SX.sym("x", program.width)
        entries = casadi.SX.sym("entries", program.matrix.nnz)
        pattern = casadi.Sparsity(
            *program.matrix.shape, program.matrix.indptr.tolist(), program.matrix.indices.tolist()
        )

        def part(columns: Any) -> Any:
            return x[columns.tolist(), 0]

        apparent = part(program.sop_p) ** 2 + part(program.sop_q) ** 2
        lossy = np.flatnonzero(terminals.loss > 0).tolist()
        loss = part(program.sop_loss) - terminals.loss * (casadi.sqrt(apparent + SMOOTHING**2) - SMOOTHING)
        current = part(program.l) * part(program.v[program.upstream]) - part(program.p) ** 2 - part(program.q) ** 2
        linear = (casadi.SX(pattern, entries) @ x)[: self._rows]
        self._zeros = np.zeros(len(program.l) + len(lossy))
        problem = {
            "x": x,
            "p": entries,
            "f": casadi.dot(casadi.DM(program.cost), x),
            "g": casadi.vertcat(linear, apparent, current, loss[lossy, 0]),
        }
        quiet = {
            "print_level": 0,
            "sb": "yes",
            "max_iter": 100,
            "bound_relax_factor": 0.0,
            "mu_strategy": "adaptive",
        }
        self._solver = casadi.nlpsol("period", "ipopt", problem, {"print_time": False, "ipopt": quiet})

    def solve(self, period: int, state: State, start: Floats) -> Floats:
        """Ipopt's last iterate, whatever its status."""
        program = self._program
        entries, rhs = program.instance(period, state)
        capacity = program.feeder.terminals.capacity
        upper = np.concatenate([rhs[: self._rows], capacity**2, self._zeros])
        lower = upper.copy()
        lower[program.equalities : self._rows + len(capacity)] = -np.inf
        return np.array(self._solver(x0=start, p=entries, lbg=lower, ubg=upper)["x"]).ravel()
