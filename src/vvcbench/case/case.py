"""A case as its files state it."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from vvcbench.case.schema import Branch, Bus, CaseSpec
from vvcbench.documents import validate

Profiles = dict[str, tuple[float, ...]]


@dataclass(frozen=True)
class Case:
    """A validated case. `load_case` puts buses in depth-first order, and branch k feeds bus k + 1."""

    name: str
    spec: CaseSpec
    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...]
    profiles: Profiles
    files: tuple[Path, ...] = ()

    @property
    def periods(self) -> int:
        return len(self.profiles["load"])

    @property
    def days(self) -> float:
        return self.periods * self.spec.step_minutes / (24 * 60)

    def digest(self) -> str:
        """A hash of the problem itself: file names, row order and descriptions do not count."""
        skipped: dict[str, Any] = {
            "format_version": True,
            "about": True,
            "profiles": True,
            "network": {"buses", "branches"},
        }
        used = {"load", *(generator.profile for generator in self.spec.generators)}
        content = [
            self.spec.model_dump(exclude=skipped),
            [row.model_dump() for row in (*self.buses, *self.branches)],
            {name: self.profiles[name] for name in used},
        ]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def edited(self, **sections: Any) -> Case:
        """A copy with other settings. A dict updates a section, or every device of a list; the rest replace.

        For example, `case.edited(objective={"voltage_scale": 10}, oltcs={"max_moves": None})`.
        """
        data = self.spec.model_dump()
        for key, change in sections.items():
            old = data.get(key)
            if isinstance(change, dict) and isinstance(old, tuple):
                data[key] = [device | change for device in old]
            elif isinstance(change, dict) and isinstance(old, dict):
                data[key] = old | change
            else:
                data[key] = change
        return replace(self, spec=validate(CaseSpec, data, self.name), files=())
