"""Users' own formulations and solvers: Python files, or modules in the entry-point group `vvcbench.plugins`.

Either kind calls `register_formulation` or `register_solver` when it is imported.
"""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import importlib.util
import re
import sys
import traceback
from collections.abc import Collection
from pathlib import Path

from vvcbench.errors import InputError

GROUP = "vvcbench.plugins"
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.-]*$"  # names become file names

FILES: list[Path] = []  # each solve's process loads these again
ADDED: dict[tuple[str, str], Path] = {}  # (kind, name), and the file that registered it
_loading: list[Path] = []


def check_name(kind: str, name: str, built_in: Collection[str]) -> None:
    if name in built_in:
        raise InputError(f"'{name}' is a built-in {kind}; choose another name")
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(f"the {kind} name {name!r} may hold only letters, digits, '.', '_' and '-'")


def note_added(kind: str, name: str) -> None:
    if _loading:
        ADDED[kind, name] = _loading[-1]


def added(kind: str) -> list[str]:
    load_entry_points()
    return [name for added_kind, name in ADDED if added_kind == kind]


def source_hash(kind: str, name: str) -> str:
    """Of the file that registered the name, so that editing it reruns its jobs. Empty for a built-in name."""
    path = ADDED.get((kind, name))
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16] if path else ""


def load_plugin(file: Path | str) -> None:
    """Run a Python file, once."""
    path = Path(file).resolve()
    if path in FILES:
        return
    name = "vvcbench_plugin_" + hashlib.sha256(bytes(path)).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError.at(file, "", "no such Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    _loading.append(path)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise InputError.at(file, f"line {line}" if line else "", f"{type(error).__name__}: {error}") from error
    finally:
        _loading.pop()
    if path not in ADDED.values():
        raise InputError.at(file, "", "calls neither register_formulation nor register_solver")
    FILES.append(path)


@functools.cache
def load_entry_points() -> None:
    for entry in importlib.metadata.entry_points(group=GROUP):
        try:
            spec = importlib.util.find_spec(entry.module)
            _loading.append(Path(spec.origin if spec and spec.origin else __file__))
            entry.load()
        except Exception as error:
            raise InputError(f"the entry point '{entry.name}' ({entry.value}) cannot be loaded: {error}") from error
        finally:
            _loading.clear()
