"""The arithmetic and assignments of a MATPOWER case file. Nothing is executed, and all else is refused."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vvcbench.arrays import Floats
from vvcbench.errors import InputError

MAX_ELEMENTS = 5_000_000

# MATPOWER's column numbers, in the order in which each function returns them.
COLUMNS = {
    "idx_bus": "PQ=1 PV=2 REF=3 NONE=4 BUS_I=1 BUS_TYPE=2 PD=3 QD=4 GS=5 BS=6 BUS_AREA=7 VM=8 VA=9 "
    "BASE_KV=10 ZONE=11 VMAX=12 VMIN=13 LAM_P=14 LAM_Q=15 MU_VMAX=16 MU_VMIN=17",
    "idx_brch": "F_BUS=1 T_BUS=2 BR_R=3 BR_X=4 BR_B=5 RATE_A=6 RATE_B=7 RATE_C=8 TAP=9 SHIFT=10 BR_STATUS=11 "
    "PF=14 QF=15 PT=16 QT=17 MU_SF=18 MU_ST=19 ANGMIN=12 ANGMAX=13 MU_ANGMIN=20 MU_ANGMAX=21",
    "idx_gen": "GEN_BUS=1 PG=2 QG=3 QMAX=4 QMIN=5 VG=6 MBASE=7 GEN_STATUS=8 PMAX=9 PMIN=10 MU_PMAX=22 "
    "MU_PMIN=23 MU_QMAX=24 MU_QMIN=25 PC1=11 PC2=12 QC1MIN=13 QC1MAX=14 QC2MIN=15 QC2MAX=16 RAMP_AGC=17 "
    "RAMP_10=18 RAMP_30=19 RAMP_Q=20 APF=21",
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_TOKEN = re.compile(
    r"""(?P<gap>(?:[ \t\r]+|\.\.\.[^\n]*\n?|[%#][^\n]*)*)
    (?:(?P<number>(?:\d+(?:\.(?![*/^]|\.\.)\d*)?|\.\d+)(?:[eE][-+]?\d+)?)
      |(?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)
      |(?P<text>(?<![\w)\]])'(?:[^'\n]|'')*'|"[^"\n]*")
      |(?P<sign>\.[*/^]|.|\n|\Z))""",
    re.VERBOSE | re.ASCII,
)


class _Token(NamedTuple):
    kind: str
    text: str  # empty at the end of the file
    start: int
    spaced: bool


def read_struct(code: str, source: str) -> dict[str, Any]:
    """The fields of the struct that the file returns: matrices, text, or None for a cell array."""
    reader = _Reader(_without_block_comments(code), source)
    try:
        with np.errstate(all="ignore"):  # values that are not finite are refused where they are used
            return reader.read()
    except RecursionError:
        raise reader.error("its brackets are nested too deeply") from None


def _without_block_comments(code: str) -> str:
    lines, depth = [], 0
    for line in code.splitlines():
        depth += line.strip() == "%{"
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines)


def _columns(function: str) -> dict[str, Floats]:
    return {name: np.array([[float(k)]]) for name, k in re.findall(r"(\w+)=(\d+)", COLUMNS[function])}


class _Reader:
    """Recursive descent that evaluates as it goes. Every number is a two-dimensional array, as in MATLAB."""

    def __init__(self, code: str, source: str) -> None:
        self.code, self.source = code, source
        self.values: dict[str, Any] = {name: np.array([[value]]) for name, value in _CONSTANTS.items()}
        self.matches = _TOKEN.finditer(code)
        self.token = self.last = _Token("sign", "\n", 0, False)

    def error(self, cause: str) -> InputError:
        line = self.code.count("\n", 0, self.last.start) + 1
        return InputError.at(self.source, f"line {line}", cause)

    def refusal(self, text: str) -> InputError:
        if not text.strip():
            return self.error("the statement ends early, or a bracket is not closed")
        return self.error(f"cannot interpret '{text}'; only arithmetic and assignments are read, and nothing is run")

    def take(self) -> _Token:
        self.last = self.token
        if match := next(self.matches, None):
            kind = str(match.lastgroup)
            self.token = _Token(kind, match[kind], match.start(kind), bool(match["gap"]))
        return self.last

    def accept(self, *texts: str) -> bool:
        return self.token.text in texts and bool(self.take())

    def expect(self, *texts: str) -> None:
        if self.take().text not in texts:
            raise self.refusal(self.last.text)

    def read(self) -> dict[str, Any]:
        struct = None
        while self.token.text and not self.accept("return", "end", "endfunction"):
            if self.accept("\n", ";", ","):
                continue
            if struct is None and self.accept("function"):
                if self.token.text == "[":
                    self.accept("[")
                struct = self.take().text
                if self.accept(","):
                    raise self.error("this is format version 1; save it with MATPOWER's savecase")
                while self.token.text not in ("\n", ";", ""):
                    self.take()
            else:
                self.statement()
            self.expect("\n", ";", ",", "")
        prefix = f"{struct or 'mpc'}."
        return {name.removeprefix(prefix): value for name, value in self.values.items() if name.startswith(prefix)}

    def statement(self) -> None:
        target = self.take()
        if target.text == "define_constants":
            for function in COLUMNS:
                self.values |= _columns(function)
        elif target.text == "[":
            names = []
            while self.token.kind == "name" or self.token.text == "~":
                names.append(self.take().text)
                self.accept(",")
            self.expect("]")
            self.expect("=")
            self.expect(*COLUMNS)
            self.values.update(zip(names, _columns(self.last.text).values(), strict=False))
        elif target.kind == "name" and self.accept("="):
            self.values[target.text] = self.value()
        elif target.text in self.values and self.accept("("):
            matrix = self.matrix_named(target.text).copy()
            index = self.subscripts(matrix)
            self.expect("=")
            value, shape = self.expression(), matrix[index].shape
            if value.size != 1 and value.squeeze().shape != matrix[index].squeeze().shape:
                raise self.error(f"cannot assign {value.size} values to {shape[0]}×{shape[1]} of {target.text}")
            matrix[index] = value if value.size == 1 else value.reshape(shape)
            self.values[target.text] = matrix
        else:
            raise self.refusal(target.text)

    def value(self) -> Floats | str | None:
        if self.token.kind == "text":
            return self.take().text[1:-1]
        if self.accept("{"):
            while not self.accept("}"):
                if not self.take().text:
                    raise self.refusal("")
            return None
        return self.expression()

    def matrix_named(self, name: str) -> Floats:
        if not isinstance(value := self.values.get(name), np.ndarray):
            raise self.refusal(name)
        return value

    def subscripts(self, matrix: Floats) -> tuple[Any, ...]:
        axes = []
        for size, closing in zip(matrix.shape, ",)", strict=True):
            self.values["end"] = np.array([[float(size)]])
            index = np.arange(1.0, size + 1) if self.accept(":") else self.expression().ravel()
            if self.take().text != closing:
                raise self.error("cannot interpret this subscript; write it as (rows, columns)")
            if index.size > size or not np.isin(index, np.arange(1, size + 1)).all():
                raise self.error(f"a subscript is outside 1 to {size}")
            axes.append(index.astype(int) - 1)
        return np.ix_(*axes)

    def expression(self, listed: bool = False) -> Floats:
        """`listed` is true directly inside square brackets, where a space can part two elements."""
        first = self.sum(listed)
        if not self.accept(":"):
            return first
        last = self.sum(listed)
        if first.size != 1 or last.size != 1 or not abs(last.item() - first.item()) < MAX_ELEMENTS:
            raise self.error("cannot interpret this range")
        return first + np.arange(np.floor(last.item() - first.item()) + 1)[None]

    def sum(self, listed: bool) -> Floats:
        value = self.product(listed)
        while self.token.text in ("+", "-"):
            after = self.code[self.token.start + 1 : self.token.start + 2]
            if listed and self.token.spaced and not after.isspace():
                break  # [1 -2] has two elements, and [1 - 2] has one
            value = self.apply(self.take().text, value, self.product(listed))
        return value

    def product(self, listed: bool) -> Floats:
        value = self.signed(self.power, listed)
        while self.token.text in ("*", "/", ".*", "./"):
            value = self.apply(self.take().text, value, self.signed(self.power, listed))
        return value

    def signed(self, operand: Callable[[bool], Floats], listed: bool) -> Floats:
        if self.accept("-"):
            return -self.signed(operand, listed)
        return self.signed(operand, listed) if self.accept("+") else operand(listed)

    def power(self, listed: bool) -> Floats:
        value = self.atom(listed)
        while self.token.text in ("^", ".^"):
            value = self.apply(self.take().text, value, self.signed(self.atom, listed))
        return value

    def apply(self, operator: str, left: Floats, right: Floats) -> Floats:
        scalars = left.size == 1, right.size == 1
        elementwise = {"*": any(scalars), "/": scalars[1], "^": all(scalars)}
        if not elementwise.get(operator, any(scalars) or left.shape == right.shape):
            raise self.error(f"cannot interpret '{operator}' between matrices of sizes {left.shape} and {right.shape}")
        return _OPERATORS[operator[-1]](left, right)

    def atom(self, listed: bool) -> Floats:
        token = self.take()
        if token.kind == "number":
            if self.token.kind in ("name", "number") and not self.token.spaced:
                raise self.refusal(token.text + self.token.text)
            return np.array([[float(token.text)]])
        if token.text == "[":
            return self.matrix()
        if token.text == "(":
            value = self.expression()
            self.expect(")")
            return value
        if token.text in _FUNCTIONS and token.text not in self.values and self.token.text == "(":
            return _FUNCTIONS[token.text](self.atom(listed))
        value = self.matrix_named(token.text)
        if not (listed and self.token.spaced) and self.accept("("):
            return value[self.subscripts(value)]
        return value

    def matrix(self) -> Floats:
        rows: list[Floats] = []
        count = 0
        while not self.accept("]"):
            if self.accept(";", "\n"):
                continue
            row = []
            while self.token.text not in (";", "\n", "]"):
                row.append(self.expression(listed=True))
                self.accept(",")
                if (count := count + row[-1].size) > MAX_ELEMENTS:
                    raise self.error(f"the matrix has more than {MAX_ELEMENTS:,} elements")
            if len({len(part) for part in row}) > 1:
                raise self.error("the parts of this row differ in height")
            rows.append(np.concatenate(row, axis=1))
            if rows[-1].shape[1] != rows[0].shape[1]:
                raise self.error(f"this row has {rows[-1].shape[1]} values, and the first has {rows[0].shape[1]}")
        return np.concatenate(rows) if rows else np.zeros((0, 0))
