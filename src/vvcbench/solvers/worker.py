"""The process in which one solve runs. A nursery forks it."""

from __future__ import annotations

import contextlib
import pickle
import re
import resource
import signal
import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING

from vvcbench import compat

if TYPE_CHECKING:
    from vvcbench.solvers import Job, Solver

__getattr__ = compat.moved_from(__name__)

REQUEST, ANSWER = "request.pickle", "answer.pickle"


def _peak_memory_mb() -> float:
    """The kernel's high-water marks, which unlike sampling miss no peak."""
    unit = 2**20 if sys.platform == "darwin" else 2**10
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    # On Linux that figure starts from the parent's size; VmHWM starts from nothing.
    with contextlib.suppress(OSError):
        if mark := re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text()):
            own = int(mark[1]) / unit
    return max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / unit)


def _ignored_its_model(solver: Solver, job: Job) -> bool:
    """The paper's problems can be solved from the feeder alone. A plugin's model cannot, except by its own file."""
    from vvcbench.formulations import BUILT, BUILT_IN
    from vvcbench.plugins import ADDED
    from vvcbench.solvers import SOLVERS

    name = job.formulation.name
    homes = [file for (kind, key), file in ADDED.items() if kind == "solver" and SOLVERS[key] is type(solver)]
    return name not in (*BUILT, *BUILT_IN, *solver.native) and ADDED.get(("formulation", name)) not in homes


def run(folder: Path) -> None:
    # A handler, not SIG_IGN, which a solver's executable would inherit. Solvers install their own to stop early.
    signal.signal(signal.SIGINT, lambda *_: None)
    from vvcbench.clock import Stopwatch
    from vvcbench.plugins import blame
    from vvcbench.solvers import Outcome
    from vvcbench.solvers.request import read_request

    try:
        solver, job = read_request(folder / REQUEST)
        watch = Stopwatch()
        outcome = solver.solve(job)
        if outcome.cpu_seconds is None:
            outcome.cpu_seconds = watch.cpu_seconds
        if outcome.status not in ("error", "unavailable", "licence_limit") and _ignored_its_model(solver, job):
            cause = f"the solver never built the model {job.formulation.name}, so its answer is to another problem"
            outcome = Outcome("error", f"{cause}; if it does solve that model, list the name under its `native`")
    except Exception as error:
        traceback.print_exc()
        outcome = Outcome("error", str(blame(error) or f"{type(error).__name__}: {error}"))
    outcome.peak_memory_mb = _peak_memory_mb()
    scratch = folder / "answer.partial"
    scratch.write_bytes(pickle.dumps(outcome))
    scratch.replace(folder / ANSWER)
