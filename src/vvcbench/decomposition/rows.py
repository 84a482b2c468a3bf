"""Building sparse constraint matrices from whole blocks of rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from vvcbench.arrays import Floats, Ints


class Rows:
    """A matrix and its right-hand side, collected in blocks of one kind of constraint."""

    def __init__(self) -> None:
        self.count = 0
        self._entries: list[tuple[Ints, Ints, Floats]] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        self._rhs: list[Floats] = [np.zeros(0)]

    def add(self, count: int, rhs: Any, *terms: tuple[Ints, Any]) -> Ints:
        """`count` new rows. Each term gives a column and a coefficient for every one of them."""
        rows = np.arange(self.count, self.count + count)
        self.count += count
        self._rhs.append(np.zeros(count) + rhs)
        for columns, values in terms:
            self.put(rows, columns, values)
        return rows

    def put(self, rows: Ints, columns: Ints, values: Any) -> None:
        """Add entries to existing rows. A row of -1 stands for the slack bus, which has no balance."""
        kept = rows >= 0
        self._entries.append((rows[kept], columns[kept], (np.zeros(len(rows)) + values)[kept]))

    def assemble(self, width: int) -> tuple[sparse.csc_matrix, Floats]:
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        return sparse.csc_matrix((values, (rows, columns)), shape=(self.count, width)), np.concatenate(self._rhs)
