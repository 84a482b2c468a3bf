"""The one error type for bad input, and the helpers that word it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from pathlib import Path


class InputError(ValueError):
    """Input that the user can fix. The message names the file, the place and the cause."""

    @classmethod
    def at(cls, file: Path | str, place: str, cause: str) -> InputError:
        message = f"{file}: {place}: {cause}" if place else f"{file}: {cause}"
        # Messages quote the input, whose control characters must show and not act on the terminal.
        return cls("".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in message))


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The one of `choices` that `word` may be a misspelling of."""
    names = {name.lower(): name for name in choices}
    close = difflib.get_close_matches(word.lower()[:200], names, n=1)
    return names[close[0]] if close else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The closest of `choices` as a question, or all of them when none is close."""
    names = list(choices)
    close = closest(word, names)
    return f"did you mean '{close}'?" if close else "choose from " + ", ".join(names)


def shortened(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(map(shortened, names[:most])) + (", …" if len(names) > most else "")
