"""Facts about the machine and the installation, for provenance and for scheduling."""

from __future__ import annotations

import atexit
import contextlib
import gc
import importlib.metadata
import os
import platform
import re
import subprocess
from pathlib import Path

PACKAGE = Path(__file__).parent


def real_cores() -> int:
    """Physical cores that this process may use. Hyper-threads and cores beyond a container's quota do not count."""
    if hasattr(os, "sched_getaffinity"):
        cores = len({_siblings(cpu) for cpu in os.sched_getaffinity(0)})
    else:
        import psutil

        cores = psutil.cpu_count(logical=False) or os.cpu_count() or 1
    cgroup = Path("/sys/fs/cgroup")
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join((cgroup / name).read_text() for name in files).split())
            if quota > 0:
                cores = min(cores, max(1, quota // period))
    return cores


def _siblings(cpu: int) -> str:
    try:
        return Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list").read_text()
    except OSError:
        return str(cpu)


def cpu_name() -> str:
    with contextlib.suppress(OSError):
        if match := re.search(r"model name\s*:\s*(.+)", Path("/proc/cpuinfo").read_text()):
            return match[1]
    return platform.processor() or platform.machine()


def commit() -> str | None:
    """The commit of the checkout that this package runs from, if it runs from one."""
    root = PACKAGE.parents[1]
    if not (root / ".git").exists():
        return None
    try:
        command = ["git", "describe", "--always", "--dirty", "--abbrev=12", "--exclude=*"]
        return subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def versions() -> dict[str, str]:
    packages = {name: importlib.metadata.version(name) for name in ("vvcbench", "pyomo", "numpy")}
    return {"python": platform.python_version(), **packages}


def collect_seldom() -> None:
    """For a program that mostly loads modules, which makes many objects and no garbage, and then ends."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
