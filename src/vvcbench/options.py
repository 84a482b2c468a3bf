"""The limits and settings of one solve."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from vvcbench.documents import Strict


class Options(Strict):
    time_limit: Annotated[float, Field(gt=0, description="Seconds, passed to the solver itself")] = 120.0
    gap: Annotated[float, Field(ge=0, lt=1, description="Relative gap at which an answer is optimal")] = 1e-4
    threads: Annotated[int, Field(ge=1)] = 1
    seed: Annotated[int, Field(ge=0, lt=2**30)] = 0
    memory_mb: Annotated[int, Field(gt=0, description="Cap on the resident memory of the solve")] = 4096
    settings: Annotated[
        dict[str, bool | int | float | str],
        Field(description="The solver's own parameters, by its own names"),
    ] = {}
