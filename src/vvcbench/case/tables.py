"""The CSV tables of a case."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from vvcbench.case.case import Profiles
from vvcbench.documents import Model, validate
from vvcbench.errors import InputError, suggest
from vvcbench.files import read_text, write_text


def _read_cells(path: Path, required: Sequence[str]) -> list[tuple[int, dict[str, str]]]:
    """The rows that hold anything, each with its line number."""
    reader = csv.reader(io.StringIO(read_text(path), newline=""))
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError.at(path, f"line {reader.line_num}", f"invalid CSV: {error}") from None
    if not rows:
        raise InputError.at(path, "", "is empty")
    first, header = rows[0]
    for name in required:
        if name not in header:
            raise InputError.at(
                path, f"line {first}", f"no column '{name}'; the header has {', '.join(header)}"
            )
    for name in filter(None, header):
        if header.count(name) > 1:
            raise InputError.at(path, f"line {first}", f"column '{name}' appears twice")
    table = []
    for line, cells in rows[1:]:
        if any(cells[len(header) :]):
            raise InputError.at(path, f"line {line}", f"{len(cells)} values under {len(header)} columns")
        row = {name: cell for name, cell in zip(header, cells, strict=False) if name and cell}
        for name in required:
            if name not in row:
                raise InputError.at(path, f"line {line}", f"no value for '{name}'")
        table.append((line, row))
    return table


def read_rows(path: Path, model: type[Model]) -> list[tuple[int, Model]]:
    """Typed rows with their line numbers. Columns of notes are allowed, but not a near miss of a real one."""
    fields = model.model_fields
    table = _read_cells(path, [name for name, field in fields.items() if field.is_required()])
    present = {name for _, row in table for name in row}
    for name in sorted(present - fields.keys()):
        hint = suggest(name, fields.keys() - present)
        if hint.startswith("did you mean"):
            raise InputError.at(path, f"column '{name}'", f"unknown; {hint}")
    return [
        (line, validate(model, {name: row[name] for name in fields if name in row}, f"{path}: line {line}"))
        for line, row in table
    ]


def read_profiles(path: Path, curves: Iterable[str] = ()) -> Profiles:
    """The `load` column and the named generator curves, ordered by period."""
    generation = sorted(set(curves))
    names = list(dict.fromkeys(["load", *generation]))
    periods: dict[float, list[float]] = {}
    for line, row in _read_cells(path, ["period", *names]):
        place = f"line {line}"
        period, *values = (_number(path, place, name, row[name]) for name in ["period", *names])
        if period in periods:
            raise InputError.at(path, place, f"period {period:g} appears twice")
        for name, value in zip(names, values, strict=True):
            if name in generation and not 0 <= value <= 1:
                raise InputError.at(
                    path, place, f"'{name}' is {value:g}; by (22) it must lie between 0 and 1"
                )
        periods[period] = values
    if not periods:
        raise InputError.at(path, "", "has no periods")
    order = sorted(periods)
    for offset, period in enumerate(order):
        if period != order[0] + offset:
            raise InputError.at(path, "column 'period'", f"period {order[0] + offset:g} is missing")
    return {name: tuple(periods[period][k] for period in order) for k, name in enumerate(names)}


def _number(path: Path, place: str, column: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError.at(path, place, f"'{column}' should be a number (got {text!r})")
    return value


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    write_text(path, text.getvalue())


def write_rows(path: Path, model: type[Model], rows: Sequence[Model]) -> None:
    columns = [
        name
        for name, field in model.model_fields.items()
        if field.is_required() or any(getattr(row, name) is not None for row in rows)
    ]
    write_table(path, columns, ([getattr(row, name) for name in columns] for row in rows))


def write_profiles(path: Path, profiles: Profiles) -> None:
    rows = zip(*profiles.values(), strict=True)
    write_table(path, ["period", *profiles], ([period, *row] for period, row in enumerate(rows, start=1)))
