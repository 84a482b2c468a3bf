"""Reading text as users save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vvcbench.errors import InputError, closest

MIB = 2**20
MAX_FILE_BYTES = 2048 * MIB  # a run record holds every voltage and flow of its case
UNDECODED = "\ufffd"
_MARKS = (  # UTF-32 first, since its mark starts like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    try:
        status = path.stat()
        regular = stat.S_ISREG(status.st_mode)  # a pipe or a device may never end
        if regular and status.st_size <= max_bytes:
            return path.read_bytes()
    except FileNotFoundError as error:
        raise InputError.at(path, "", f"cannot be read ({error.strerror}){_similar_file(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError.at(path, "", f"cannot be read ({getattr(error, 'strerror', error)})") from None
    if not regular:
        raise InputError.at(path, "", "cannot be read (not a regular file)")
    raise InputError.at(path, "", f"has {status.st_size:,} bytes; the limit is {max_bytes / MIB:g} MiB")


def _similar_file(path: Path) -> str:
    with suppress(OSError):
        names = sorted(other.name for other in path.parent.iterdir())
        if close := closest(path.name, (name for name in names if closest(path.stem, [Path(name).stem]))):
            return f"; did you mean '{close}'?"
    return ""


def decode(raw: bytes, fallback: str | None = None) -> tuple[str, bool]:
    """The text, and whether `UNDECODED` stands in it for bytes that could not be read.

    The bytes tell Unicode encodings apart but not legacy code pages, so one is used only as `fallback`.
    """
    marked = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), None)
    head = raw[:64]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if not marked and 2 * zeros.count(0) > len(zeros):
            marked = encoding
    for encoding in [marked] if marked else ["utf-8", fallback or "utf-8"]:
        with suppress(UnicodeError, LookupError):
            return raw.decode(encoding).lstrip("\ufeff"), False
    return raw.decode(marked or "utf-8", errors="replace").lstrip("\ufeff"), True


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    text, lossy = decode(read_bytes(path, max_bytes))
    if lossy:
        line = text.count("\n", 0, text.find(UNDECODED)) + 1
        raise InputError.at(path, f"line {line}", "is not UTF-8 text; save the file as UTF-8")
    return text


@contextmanager
def atomic(path: Path | str) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block ends without an error."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.stem}.{os.getpid()}{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path | str, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
