"""What every workflow script does first."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vvcbench.errors import InputError
from vvcbench.workflow.plan import Plan


@contextmanager
def job(snakemake: Any) -> Iterator[Plan]:
    """Yield the plan. A failure goes to the job's log as well as to the terminal."""
    log = Path(snakemake.log[0])
    log.write_text("")
    try:
        yield Plan(snakemake.config)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        text = f"error: {error}\n" if isinstance(error, InputError) else traceback.format_exc()
        log.write_text(text, encoding="utf-8")
        sys.exit(text)
