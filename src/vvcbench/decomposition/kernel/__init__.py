"""The few loops that NumPy cannot make quick, in C. Installing the package compiles them."""

from __future__ import annotations

import ctypes
import functools
from ctypes import c_double, c_int64, c_void_p
from typing import Any

import numpy as np

from vvcbench.decomposition.kernel.build import FOLDER, VARIANTS, compiled
from vvcbench.errors import InputError

LANES = 4  # periods that are solved side by side
_TYPES = {"i": c_int64, "d": c_double, "p": c_void_p, "": None}
_SIGNATURES = {
    "scratch_bytes": ("p", "i"),
    "solve_periods": ("pp", ""),
    "reduce_periods": ("pp", ""),
    "replay_periods": ("pp", ""),
    "enclose_periods": ("pp", ""),
    "add_product": ("ipppipp", ""),
    "add_column_products": ("iipipippp", ""),
    "nearest_columns": ("iipipipp", ""),
    "raise_to_cuts": ("ipppiipippii", ""),
    "search_half": ("p", ""),
    "join_halves": ("ppp", "d"),
}


@functools.cache
def library() -> ctypes.CDLL:
    """In a checkout whose C has changed since it was installed, this compiles it again."""
    extensions = np.show_config("dicts")["SIMD Extensions"]
    found = {*extensions.get("baseline", ()), *extensions.get("found", ())}
    variant = "avx2" if "avx2" in VARIANTS and found & {"AVX2", "X86_V3"} else "plain"
    try:
        path = compiled(variant)
    except OSError as error:
        way = "install vvcbench again, or `pip install ziglang` for a compiler"
        raise InputError.at(FOLDER, "", f"the solver's kernel could not be compiled; {way} ({error})") from None
    loaded = ctypes.CDLL(str(path))
    for name, (arguments, result) in _SIGNATURES.items():
        getattr(loaded, name).argtypes = [_TYPES[each] for each in arguments]
        getattr(loaded, name).restype = _TYPES[result]
    return loaded


def address(array: Any) -> int:
    """Of a contiguous array of 8-byte numbers, which the caller keeps alive."""
    assert array.itemsize == 8
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # four times as quick as the line below
    except (TypeError, ValueError):
        assert array.flags.c_contiguous
        return array.ctypes.data


def call(name: str, *arguments: Any) -> Any:
    """Other threads run meanwhile."""
    return getattr(library(), name)(*(address(each) if isinstance(each, np.ndarray) else each for each in arguments))
