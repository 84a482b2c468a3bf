"""Arguments that several commands share."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

import typer

from vvcbench.errors import InputError

CaseArgument = Annotated[
    str,
    typer.Argument(metavar="CASE", help="A built-in case, a library instance, or the path of a case.yaml."),
]
ConfigOption = Annotated[
    Path | None, typer.Option(metavar="FILE.yaml", help="A workflow config, for its `plugins` and `solvers`.")
]
PluginOption = Annotated[
    list[Path] | None, typer.Option(metavar="FILE.py", help="A file that adds a formulation or a solver.")
]


def extend(config: Path | None, plugins: list[Path] | None) -> None:
    from vvcbench.documents import read_yaml, validate
    from vvcbench.plugins import load_plugin
    from vvcbench.workflow.config import Extensions

    for plugin in plugins or ():
        load_plugin(plugin)
    if config is not None:
        data = read_yaml(config)
        if isinstance(data, dict):
            data = {key: data[key] for key in Extensions.model_fields if key in data}
        validate(Extensions, data, config).register(config)


def check_writable(out: Path) -> None:
    """Before the work, so that a mistyped path does not cost its result."""
    folder = next(parent for parent in out.absolute().parents if parent.exists())
    if out.is_dir():
        raise InputError.at(out, "", "is a folder; --out takes a file name")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError.at(out, "", f"cannot be written, because {folder} is not a writable folder")
