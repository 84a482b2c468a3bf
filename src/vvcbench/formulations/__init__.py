"""The formulations by name. Importing this does not import Pyomo."""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from typing import Any

from vvcbench.case import Feeder
from vvcbench.errors import InputError, suggest

Model = Any  # a Pyomo ConcreteModel, whose components are attached at run time


@dataclass(frozen=True)
class Formulation:
    name: str
    relaxed: bool  # the cones (39)–(41) stand in for the equalities (2), (3) and (15)
    summary: str
    module: str

    def build(self, feeder: Feeder, smoothing: float = 0.0) -> Model:
        """The Pyomo model, with its starting point. `smoothing` rounds the tip of the SOP loss cone."""
        return importlib.import_module(self.module).build(feeder, smoothing)


FORMULATIONS = {
    name: Formulation(name, relaxed, summary, f"{__name__}.{name.replace('-', '_')}")
    for name, relaxed, summary in [
        ("minlp", False, "(1)–(29) as printed, in U and I"),
        ("minlp-squared", False, "the same problem in v and l"),
        ("misocp", True, "(61) as printed"),
        ("misocp-hull", True, "(61) with the convex hull of the tap"),
    ]
}


def get_formulation(name: str) -> Formulation:
    if name not in FORMULATIONS:
        raise InputError(f"unknown formulation '{name}'; {suggest(name, FORMULATIONS)}")
    return FORMULATIONS[name]
