"""The solvers by name. An adapter is imported only when it is asked for."""

from __future__ import annotations

import importlib

from vvcbench.errors import InputError, suggest
from vvcbench.solvers.base import Job, Outcome, Solver

SOLVERS = {
    "decomposition": "vvcbench.solvers.decomposition:Decomposition",
    "scip": "vvcbench.solvers.scip:Scip",
    "gurobi": "vvcbench.solvers.gurobi:Gurobi",
    "bonmin": "vvcbench.solvers.bonmin:Bonmin",
    "couenne": "vvcbench.solvers.couenne:Couenne",
}


def get_solver(name: str) -> Solver:
    """A built-in solver, or any importable subclass of `Solver` written as `module:Class`."""
    module, _, attribute = SOLVERS.get(name, name).partition(":")
    if not attribute:
        raise InputError(f"unknown solver '{name}'; {suggest(name, SOLVERS)}")
    try:
        adapter = getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"solver '{name}' cannot be imported: {error}") from None
    if not (isinstance(adapter, type) and issubclass(adapter, Solver)):
        raise InputError(f"solver '{name}' is not a subclass of vvcbench.solvers.Solver")
    return adapter()


__all__ = ["SOLVERS", "Job", "Outcome", "Solver", "get_solver"]
