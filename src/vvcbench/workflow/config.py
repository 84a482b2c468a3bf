"""The keys of the workflow's config files."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, field_validator

from vvcbench.case import Scenario
from vvcbench.case.schema import BusName, NonNegative, Positive
from vvcbench.documents import Strict
from vvcbench.options import Options

# Names become folder names.
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$")]


class Grid(Options):
    """One job for each case × scenario × formulation × solver. Limits it leaves out come from `defaults`."""

    cases: tuple[Name, ...]
    scenarios: tuple[Scenario, ...] = ("I",)
    formulations: tuple[str, ...]
    solvers: tuple[str, ...]


class Paper(Strict):
    """Which cases stand for the paper's systems, and where its figures look."""

    small: Name = "ieee33"
    large: Name = "ieee123"
    stress: Name = "ieee33-reverse-flow"
    curves: str | None = None
    five_minute_curves: str | None = None
    hour: Annotated[int, Field(ge=0)] = 11
    node: BusName = "18"


class Economics(Strict):
    """The inputs of (63)–(64)."""

    service_years: Positive
    price_per_kva: NonNegative
    maintenance_share: NonNegative


class Sensitivity(Strict):
    voltage_scale: tuple[NonNegative, ...] = ()
    steps_each_way: tuple[Annotated[int, Field(ge=0)], ...] = ()
    max_moves: tuple[Annotated[int, Field(ge=0)] | None, ...] = ()
    loss_coefficient: tuple[Annotated[float, Field(ge=0, lt=1)], ...] = ()


class Config(Strict):
    name: Name
    cases: dict[Name, str] = {}
    defaults: Options = Options()
    ground_truth: Options = Options(gap=1e-5)
    runs: tuple[Grid, ...]
    paper: Paper = Paper()
    economics: Economics
    sensitivity: Sensitivity = Sensitivity()

    @field_validator("cases", mode="before")
    @classmethod
    def _empty(cls, value: Any) -> Any:
        return {} if value is None else value
