"""Runs a fuzzer on one core, and watches its memory and processor time."""

import os
import signal
import subprocess
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from .fuzzers import Launch

# Set on Ctrl-C: running trials end, and are not stored.
STOP = threading.Event()


class TrialError(Exception):
    """A trial gave no result."""


@dataclass
class Usage:
    status: int = 0
    peak_memory: int = 0
    # The part of the core that it got, which is near 1 on a quiet machine.
    core_share: float = 1.0


def family(roots: list[int]) -> list[int]:
    found = list(roots)
    for pid in found:
        with suppress(OSError):
            for children in Path(f"/proc/{pid}/task").glob("*/children"):
                found.extend(map(int, children.read_text().split()))
    return found


def resident_bytes(pid: int) -> int:
    """Pages that several processes share are divided among them."""
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines():
            if line.startswith("Pss:"):
                return int(line.split()[1]) * 1024
    return 0


def processor_seconds(pid: int) -> float:
    """Its own, and those of its children that have ended."""
    with suppress(OSError, IndexError):
        fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
        return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")
    return 0


def run(launch: Launch, core: int, deadline: float, folder: Path) -> Usage:
    """The pipeline's output goes to `stdout` and `stderr` in `folder`."""
    settings = {"RUST_BACKTRACE": "0", "TMPDIR": str(folder)}
    processes: list[subprocess.Popen[bytes]] = []
    with (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as err:
        try:
            source: IO[bytes] | None = None
            for command in launch.commands:
                process = subprocess.Popen(
                    ["taskset", "-c", str(core), *command],
                    stdin=source or subprocess.DEVNULL,
                    stdout=out if command is launch.commands[-1] else subprocess.PIPE,
                    stderr=err,
                    env=os.environ | launch.environment | settings,
                    start_new_session=True,
                )
                processes.append(process)
                if source:
                    source.close()
                source = process.stdout
            return watch(processes, deadline)
        finally:
            for process in processes:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
                    process.wait()


def watch(processes: list[subprocess.Popen[bytes]], deadline: float) -> Usage:
    usage, start, busy = Usage(), time.monotonic(), 0.0
    while True:
        with suppress(subprocess.TimeoutExpired):
            usage.status = processes[-1].wait(timeout=0.5)
            return usage
        elapsed = time.monotonic() - start
        if STOP.is_set():
            raise TrialError("interrupted")
        if elapsed > deadline:
            raise TrialError(f"still running after {deadline:.0f} s")
        pids = family([process.pid for process in processes])
        usage.peak_memory = max(usage.peak_memory, sum(map(resident_bytes, pids)))
        if (seconds := sum(map(processor_seconds, pids))) > busy:
            busy, usage.core_share = seconds, seconds / elapsed
