"""The keys of `case.yaml` and the rows of its tables, in the units users write them in."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from vvcbench.documents import Strict


def _bus_name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float | str) or not str(value).strip():
        raise ValueError("a bus name is a number or text; put it in quotes")
    return str(value).strip()


BusName = Annotated[str, BeforeValidator(_bus_name)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=0)]


class Bus(Strict):
    bus: BusName
    p_kw: float
    q_kvar: float


class Branch(Strict):
    from_bus: BusName
    to_bus: BusName
    r_ohm: NonNegative
    x_ohm: float
    max_amps: Positive | None = None


class About(Strict):
    title: str = ""
    source: str = ""
    licence: str = ""
    stand_in: bool = False
    assumptions: tuple[str, ...] = ()


class Network(Strict):
    buses: str
    branches: str
    base_kv: Positive
    base_mva: Positive = 1.0
    slack_bus: BusName
    slack_voltage: Positive = 1.0


class Generator(Strict):
    bus: BusName
    kva: NonNegative
    profile: str
    power_factor: Annotated[float, Field(gt=0, le=1)] = 1.0


class Sop(Strict):
    buses: tuple[BusName, BusName]
    kva: NonNegative
    max_kvar: NonNegative
    loss_coefficient: Annotated[float, Field(ge=0, lt=1)]

    @model_validator(mode="after")
    def _two_ends(self) -> Self:
        if self.buses[0] == self.buses[1]:
            raise ValueError(f"both terminals are at bus {self.buses[0]}")
        return self


class Oltc(Strict):
    branch: tuple[BusName, BusName]
    steps_each_way: Count
    step: Positive
    initial: int = 0
    max_moves: Count | None = None

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if abs(self.initial) > self.steps_each_way:
            raise ValueError(f"initial position {self.initial} is outside ±{self.steps_each_way}")
        if self.step * self.steps_each_way >= 1:
            raise ValueError(f"step {self.step} takes the ratio to zero; it is per unit, so 1% is 0.01")
        return self


class Capacitor(Strict):
    bus: BusName
    unit_kvar: Positive
    units: Count
    initial: Count = 0
    max_moves: Count | None = None

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if self.initial > self.units:
            raise ValueError(f"initial position {self.initial} is outside 0 to {self.units}")
        return self


class Voltage(Strict):
    limits: tuple[Positive, Positive]
    desired: tuple[Positive, Positive]

    @field_validator("limits", "desired")
    @classmethod
    def _ordered(cls, band: tuple[float, float]) -> tuple[float, float]:
        if band[0] > band[1]:
            raise ValueError(f"write the lower value first, not {list(band)}")
        return band


class Objective(Strict):
    cost_weight: NonNegative
    voltage_weight: NonNegative
    voltage_scale: NonNegative = 1.0
    loss_cost_per_kwh: NonNegative
    tap_cost: NonNegative
    capacitor_cost: NonNegative


class CaseSpec(Strict):
    format_version: Literal[1] = 1
    about: About = About()
    network: Network
    profiles: str
    step_minutes: Positive
    generators: tuple[Generator, ...] = ()
    sops: tuple[Sop, ...] = ()
    oltcs: tuple[Oltc, ...] = ()
    capacitors: tuple[Capacitor, ...] = ()
    voltage: Voltage
    objective: Objective

    @field_validator("generators", "sops", "oltcs", "capacitors", mode="before")
    @classmethod
    def _empty(cls, value: Any) -> Any:
        return () if value is None else value
