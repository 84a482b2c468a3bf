"""The one error type for bad input, and the helpers that word it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """Input that the user can fix. The message names the file, the place and the cause."""

    @classmethod
    def at(cls, file: Path | str, place: str, cause: str) -> InputError:
        return cls(f"{file}: {place}: {cause}" if place else f"{file}: {cause}")


def suggest(word: str, choices: Iterable[str]) -> str:
    """The closest of `choices` as a question, or all of them when none is close."""
    names = list(choices)
    close = difflib.get_close_matches(word.lower(), [name.lower() for name in names], n=1)
    if close:
        return f"did you mean '{next(name for name in names if name.lower() == close[0])}'?"
    return "choose from " + ", ".join(names)
