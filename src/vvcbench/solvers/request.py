"""How a solver and its job reach the process of the solve."""

from __future__ import annotations

import io
import os
import pickle
import re
import sys
from pathlib import Path
from typing import Any

from vvcbench import plugins
from vvcbench.devices import KINDS, DeviceGroup, Site
from vvcbench.errors import InputError
from vvcbench.formulations import FORMULATIONS, get_formulation
from vvcbench.limits import THREAD_VARIABLES
from vvcbench.solvers import SOLVERS, Job, Solver, get_solver

# Such as GRB_LICENSE_FILE, ARTELYS_LICENSE and XPAUTH_PATH.
_NAMES_A_PATH = re.compile(r"LIC|AUTH|(FILE|PATH|HOME|DIR)$")


class _ByName(pickle.Pickler):
    """What a plugin added goes by its name, since the process loads the plugin again. So it may be a closure."""

    def reducer_override(self, value: Any) -> Any:
        for kind, name in plugins.ADDED:
            if kind == "formulation" and value is FORMULATIONS.get(name):
                return get_formulation, (name,)
            if kind == "solver" and type(value) is SOLVERS.get(name):
                return get_solver, (name,), _state(value)
            if kind == "device" and type(value) is KINDS.get(name):
                return _group, (name, [entry.model_dump() for entry in value.entries], value.site)
        return NotImplemented


def _group(key: str, entries: list[dict[str, Any]], site: Site) -> DeviceGroup:
    return KINDS[key](list(map(KINDS[key].Keys.model_validate, entries)), site)


def _state(solver: Solver) -> dict[str, Any] | None:
    """Its attributes, but for those that cannot travel. Its `__init__` makes these again."""
    state = {}
    for name, value in vars(solver).items():
        try:
            pickle.dumps(value)
        except (pickle.PicklingError, AttributeError, TypeError):
            continue
        state[name] = value
    return state or None


def write_request(solver: Solver, job: Job, path: Path) -> None:
    packed = io.BytesIO()
    try:
        _ByName(packed).dump((solver, job))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        cause = f"{job.formulation.name} or its solver cannot be sent to the process of the solve ({error})"
        raise InputError(f"{cause}; register it in a file, and load that with vvcbench.load_plugin") from None
    path.write_bytes(pickle.dumps(plugins.FILES) + packed.getvalue())


def read_request(path: Path) -> tuple[Solver, Job]:
    with path.open("rb") as request:
        for plugin in pickle.load(request):  # first, since the rest refers to what they add
            plugins.load_plugin(plugin)
        return pickle.load(request)


def environment(threads: int) -> dict[str, str]:
    """The solve runs in a scratch folder, so relative paths are made absolute."""

    def absolute(paths: list[str]) -> str:
        return os.pathsep.join(os.path.abspath(path) if os.path.exists(path or ".") else path for path in paths)  # noqa: PTH100, PTH110

    changed = {
        name: absolute(value.split(os.pathsep))
        for name, value in os.environ.items()
        if value and _NAMES_A_PATH.search(name)
    }
    changed |= {"PYTHONPATH": absolute(sys.path), "PYTHONHASHSEED": "0", plugins.HOME: str(Path.cwd())}
    return os.environ | changed | dict.fromkeys(THREAD_VARIABLES, str(threads))
