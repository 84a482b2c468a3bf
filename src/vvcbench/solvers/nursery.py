"""Where the process of each solve comes from.

Starting Python and loading a solver takes longer than most solves. So one process for each solver loads it, runs
nothing, and forks. Each solve still gets a fresh process, in a group of its own, that dies with its caller.
"""

from __future__ import annotations

import atexit
import contextlib
import ctypes
import gc
import importlib
import os
import pickle
import re
import select
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

ORDER = "order.pickle"  # in the job's folder: the environment, the path and the log of its process
MOST_NURSERIES = 6
# These count when Python or a library starts, and so another value needs another nursery.
_READ_AT_START = re.compile(r"PYTHON(?!PATH)|PYOMO|LD_|DYLD_|LC_|LANG|.*_NUM_THREADS$")

_Key = tuple[object, ...]
_nurseries: dict[_Key, tuple[socket.socket, subprocess.Popen[bytes] | None]] = {}
_lock = threading.Lock()


class Worker:
    """The caller's end of one solve."""

    def __init__(self, line: socket.socket) -> None:
        self._line = line
        self.returncode: int | None = None
        self.pid = self._receive()

    def _receive(self) -> int | None:
        with contextlib.suppress(OSError):
            if len(message := self._line.recv(8, socket.MSG_WAITALL)) == 8:
                return int.from_bytes(message, signed=True)
        return None

    def ends_within(self, seconds: float | None) -> bool:
        ending = select.poll()
        ending.register(self._line, select.POLLIN)
        if self.returncode is None and ending.poll(None if seconds is None else 1000 * seconds):
            code = self._receive()
            self.returncode = -signal.SIGKILL if code is None else code
        return self.returncode is not None

    def signal_group(self, number: int) -> None:
        if self.pid is not None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, number)


@contextlib.contextmanager
def started(folder: Path, log: Path, modules: tuple[str, ...], environment: dict[str, str]) -> Iterator[Worker]:
    """The process of the solve in `folder`, with `modules` loaded. Nothing of its group is left afterwards."""
    (folder / ORDER).write_bytes(pickle.dumps((environment, [str(Path(each).absolute()) for each in sys.path], log)))
    log.touch()
    for retry in (False, True):  # someone may have killed the nursery
        ours, theirs = socket.socketpair()
        with ours:
            with theirs, _lock, contextlib.suppress(OSError):
                socket.send_fds(_nursery(modules, environment, retry), [b"\n"], [theirs.fileno()])
                ours.sendall(os.fsencode(folder) + b"\0")
            worker = Worker(ours)
            if worker.pid is not None or retry:
                try:
                    yield worker
                finally:
                    worker.signal_group(signal.SIGKILL)
                    worker.ends_within(None)
                return


def _key(modules: tuple[str, ...], environment: dict[str, str]) -> _Key:
    # The end of the path, where plugins add their folders, hides no library.
    last = max((k for k, each in enumerate(sys.path) if each.endswith("-packages")), default=len(sys.path))
    return modules, *sys.path[:last], *sorted(pair for pair in environment.items() if _READ_AT_START.match(pair[0]))


def _close(*keys: _Key) -> None:
    """A solve that has been forked goes on."""
    for key in keys:
        door, process = _nurseries.pop(key)
        door.close()  # at which it ends, unless it is still loading
        if process is not None:
            process.kill()
            process.wait()


def _nursery(modules: tuple[str, ...], environment: dict[str, str], afresh: bool) -> socket.socket:
    key = _key(modules, environment)
    for old in [key] * (afresh and key in _nurseries) or list(_nurseries)[:-MOST_NURSERIES]:
        _close(old)
    if key not in _nurseries:
        door, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-u", "-m", "vvcbench.solvers.nursery", *modules]
            quiet = subprocess.DEVNULL
            process = subprocess.Popen(
                command,
                stdin=theirs.fileno(),
                stdout=quiet,
                stderr=quiet,
                cwd="/",
                env=environment,
                start_new_session=True,
            )
        _nurseries[key] = door, process
    _nurseries[key] = _nurseries.pop(key)  # the latest comes last
    return _nurseries[key][0]


def start_here(modules: tuple[str, ...], environment: dict[str, str]) -> None:
    """Make a copy of this process the nursery, which saves loading NumPy and the package twice.

    Only for a program that has just started, with one thread and no plugin. Its libraries must have
    seen `environment`.
    """
    door, theirs = socket.socketpair()
    sys.stdout.flush()
    if os.fork() == 0:
        os.setsid()
        os.dup2(theirs.fileno(), 0)
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        door.close()
        _serve(modules)
    theirs.close()
    _nurseries[_key(modules, environment)] = door, None


def _serve(modules: tuple[str, ...]) -> NoReturn:
    try:
        gc.disable()
        for module in ("vvcbench.solvers.worker", "vvcbench.solvers.request", *modules):
            with contextlib.suppress(Exception):  # the solve will meet that again, and report it
                importlib.import_module(module)
        gc.freeze()  # or each collection would copy the pages that are shared
        gc.enable()
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        door = socket.socket(fileno=0)
        while lines := socket.recv_fds(door, 1, 1)[1]:
            if os.fork() == 0:
                _keep(socket.socket(fileno=lines[0]))
            os.close(lines[0])
    finally:
        os._exit(0)


def _keep(line: socket.socket) -> NoReturn:
    """Fork the worker, report how it ends, and kill its group if the caller goes first. It holds no solver's lock."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        name = b""
        while not name.endswith(b"\0"):
            name += line.recv(4096) or os._exit(0)
        if (pid := os.fork()) == 0:
            line.close()
            _work(Path(os.fsdecode(name[:-1])))
        with contextlib.suppress(OSError):
            os.setpgid(pid, pid)

        def watch() -> None:
            with contextlib.suppress(OSError):
                line.recv(1)
            os.killpg(pid, signal.SIGKILL)

        threading.Thread(target=watch, daemon=True).start()
        with contextlib.suppress(OSError):
            line.sendall(pid.to_bytes(8))
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
        line.sendall(code.to_bytes(8, signed=True))
    finally:
        os._exit(0)


def _work(folder: Path) -> NoReturn:
    from vvcbench.solvers.worker import run

    os.setpgid(0, 0)
    environment, path, log = pickle.loads((folder / ORDER).read_bytes())
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:] = path
    os.chdir(folder)
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    for text in (sys.stdout, sys.stderr):
        text.reconfigure(line_buffering=True, write_through=True)  # type: ignore[union-attr]
    atexit._clear()  # those are the nursery's
    code = 1
    try:
        run(folder)
        code = 0
    except SystemExit as stop:
        code = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    finally:
        with contextlib.suppress(Exception):  # what a solver has printed from C, or has left for the end
            atexit._run_exitfuncs()
            ctypes.CDLL(None).fflush(None)
        os._exit(code)


def _forget() -> None:
    """A copy of the caller, as from `multiprocessing`, starts its own."""
    global _lock
    for door, _ in _nurseries.values():
        door.close()
    _nurseries.clear()
    _lock = threading.Lock()


os.register_at_fork(after_in_child=_forget)
atexit.register(lambda: _close(*_nurseries))

if __name__ == "__main__":
    _serve(tuple(sys.argv[1:]))
