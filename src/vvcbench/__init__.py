"""MISOCP against MINLP for volt/VAR control with soft open points, with every answer verified."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vvcbench.api import solve, verify
    from vvcbench.case import Case, load_case, write_case
    from vvcbench.errors import InputError
    from vvcbench.record import Record, read_record

__all__ = ["Case", "InputError", "Record", "load_case", "read_record", "solve", "verify", "write_case"]

_HOMES = {
    "Case": "case",
    "InputError": "errors",
    "Record": "record",
    "load_case": "case",
    "read_record": "record",
    "solve": "api",
    "verify": "api",
    "write_case": "case",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'vvcbench' has no attribute '{name}'")
    return getattr(importlib.import_module(f"vvcbench.{_HOMES[name]}"), name)
