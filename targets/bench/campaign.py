"""Measures whole campaigns, and prints a Markdown table.

steering  Lua and SQLite with steering and with `--steer off`, 60 s each.
jobs      Two jobs against one, 30 s each.
soak      One campaign for 30 minutes: do memory, descriptors and speed stay level?
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

GRAMMARS = {"lua": "lua", "sqlite": "sql"}
SOAK_ROWS = 10


@dataclass(frozen=True)
class Bench:
    program: str
    libraries: Path
    seed: int
    at_once: int

    def command(self, target: str, out: str, seconds: int, *flags: str) -> list[str]:
        limits = ["-o", out, "-V", str(seconds), "-s", str(self.seed), "--json"]
        library = str(self.libraries / f"{target}.so")
        return [self.program, "fuzz", GRAMMARS[target], *limits, *flags, "--", library]

    def fuzz(self, target: str, seconds: int, *flags: str) -> dict[str, Any]:
        with tempfile.TemporaryDirectory() as out:
            command = self.command(target, out, seconds, *flags)
            ran = subprocess.run(command, capture_output=True, text=True, check=False)
        # 1 means that it found a crash.
        if ran.returncode not in (0, 1):
            raise SystemExit(ran.stderr)
        summary: dict[str, Any] = json.loads(ran.stdout)
        return summary


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def steering(bench: Bench, seconds: int) -> None:
    heading(
        "Target",
        "Steering",
        "Edges",
        "Against off",
        "Executions/s",
        "Time in target",
        "Peak memory",
    )
    for target in GRAMMARS:
        with ThreadPoolExecutor(bench.at_once) as pool:
            runs = {
                how: pool.submit(bench.fuzz, target, seconds, "--steer", how)
                for how in ("on", "off")
            }
        for how, run in runs.items():
            summary = run.result()
            row(
                target,
                how,
                f"{summary['edges']:,}",
                f"{summary['edges'] / runs['off'].result()['edges']:.2f}×",
                f"{summary['executions_per_second']:,.0f}",
                f"{summary['target_share']:.0%}",
                f"{summary['peak_memory'] >> 20} MB",
            )


def jobs(bench: Bench, seconds: int) -> None:
    heading("Target", "Executions, 1 job", "2 jobs", "Ratio", "Edges, 1 job", "2 jobs")
    for target in GRAMMARS:
        one, two = (bench.fuzz(target, seconds, "--jobs", count) for count in "12")
        row(
            target,
            f"{one['executions']:,}",
            f"{two['executions']:,}",
            f"{two['executions'] / one['executions']:.2f}×",
            f"{one['edges']:,}",
            f"{two['edges']:,}",
        )


@dataclass
class Usage:
    """Of a process and its descendants together."""

    cpu_seconds: float = 0
    resident_bytes: int = 0
    descriptors: int = 0
    processes: int = 0


def usage(root: int) -> Usage:
    stats: dict[int, list[str]] = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            stats[int(path.parent.name)] = path.read_text().rsplit(")")[-1].split()
        except OSError:
            continue
    total, family = Usage(), [root]
    for pid in family:
        family += [child for child, stat in stats.items() if int(stat[1]) == pid]
        # User and system time, its own and that of the children it has waited for.
        ticks = sum(map(int, stats[pid][11:15]))
        total.cpu_seconds += ticks / os.sysconf("SC_CLK_TCK")
        total.resident_bytes += int(stats[pid][21]) * os.sysconf("SC_PAGE_SIZE")
        total.processes += 1
        total.descriptors += len(list(Path(f"/proc/{pid}/fd").glob("*")))
    return total


def soak(bench: Bench, seconds: int) -> None:
    """Speed is by CPU time, so that other work on the machine does not show in it."""
    heading(
        "Minute",
        "Executions per CPU second",
        "Resident",
        "Descriptors",
        "Processes",
        "Queue",
        "Edges",
    )
    with tempfile.TemporaryDirectory() as out:
        command = bench.command("sqlite", out, seconds + 60)
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, stdout=quiet, stderr=quiet) as campaign:
            try:
                follow(campaign, Path(out, "default/state.json"), seconds)
            finally:
                campaign.terminate()


def follow(campaign: "subprocess.Popen[bytes]", state: Path, seconds: int) -> None:
    executions, cpu_seconds = 0, 0.0
    for step in range(1, SOAK_ROWS + 1):
        time.sleep(seconds / SOAK_ROWS)
        if campaign.poll() is not None:
            raise SystemExit(f"the campaign exited with {campaign.returncode}")
        if not state.exists():
            continue
        now, status = usage(campaign.pid), json.loads(state.read_text())["status"]
        done = status["executions"] - executions
        row(
            f"{step * seconds / SOAK_ROWS / 60:.1f}",
            f"{done / (now.cpu_seconds - cpu_seconds):,.0f}",
            f"{now.resident_bytes >> 20} MB",
            now.descriptors,
            now.processes,
            f"{status['queue']:,}",
            f"{status['edges']:,}",
        )
        executions, cpu_seconds = status["executions"], now.cpu_seconds


def main() -> None:
    modes = {"steering": (steering, 60), "jobs": (jobs, 30), "soak": (soak, 1800)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mode", choices=modes)
    parser.add_argument("--program", default="target/release/vennfuzz")
    parser.add_argument("--libraries", type=Path, default=Path("target/targets"))
    parser.add_argument("--seconds", type=int, help="the length of each campaign")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--at-once", type=int, default=1, help="2 runs `on` and `off` side by side"
    )
    args = parser.parse_args()
    measure, seconds = modes[args.mode]
    bench = Bench(args.program, args.libraries, args.seed, args.at_once)
    measure(bench, args.seconds or seconds)


if __name__ == "__main__":
    main()
