"""Compiles the solver's kernel when the package is built. Where no compiler works, one comes as a wheel."""

from __future__ import annotations

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

KERNEL = "vvcbench/decomposition/kernel"


class KernelHook(BuildHookInterface):
    def _tools(self) -> dict[str, Any]:
        return runpy.run_path(str(Path(self.root, "src", KERNEL, "build.py")))

    def dependencies(self) -> list[str]:
        return [] if self._tools()["has_compiler"]() else ["ziglang"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        tools = self._tools()
        for variant in tools["VARIANTS"]:
            library = tools["compiled"](variant)  # beside its source, where an editable installation finds it
            if version != "editable":
                build_data["force_include"][str(library)] = f"{KERNEL}/{library.name}"
                build_data.update(pure_python=False, infer_tag=True)
