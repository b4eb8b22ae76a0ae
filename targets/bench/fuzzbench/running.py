"""What the benchmarks' commands share: their flags, building, and running trials side by side."""

import argparse
import os
import queue
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from . import process
from .catalog import PEER, PREPARE, Target
from .fuzzers import PEERS, VENNFUZZ, Fuzzer
from .trials import Result, Trial

OUR_BUILD = Path("target/release/vennfuzz")
CORES = sorted(os.sched_getaffinity(0))
# A trial that got less of its core than this is pointed out.
QUIET = 0.85
FUZZERS_HELP = (
    f"{VENNFUZZ}, the path of another build of it, {', '.join(PEERS)};"
    " each may have flags, as in 'nautilus --size 60'"
)


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse(parser: argparse.ArgumentParser) -> argparse.Namespace:
    add = parser.add_argument
    add("--jobs", type=positive, default=len(CORES), help="default: one for each core")
    add("--vennfuzz", type=lambda path: Path(path).resolve(), help="another build")
    add("--no-build", action="store_true", help="use the programs as they are")
    add("--report", action="store_true", help="only report the stored trials")
    add("--keep", action="store_true", help="keep each corpus beside its result")
    args = parser.parse_args()
    if args.jobs > len(CORES):
        parser.error(f"each job needs a core, and there are {len(CORES)}")
    return args


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def goals(targets: list[Target], fuzzers: list[Fuzzer], ours: bool) -> list[Path]:
    needed = [OUR_BUILD] * ours + [PEER, PREPARE]
    for target in targets:
        needed.append(target.library)
        needed += [goal for each in fuzzers for goal in each.needs(target)]
    return needed


def make(needed: list[Path]) -> None:
    subprocess.run(["make", "-s", *needed], stdout=sys.stderr, check=True)


def run_all(trials: list[Trial], jobs: int, keep: bool) -> list[Trial]:
    """Returns those that failed."""
    cores: queue.SimpleQueue[int] = queue.SimpleQueue()
    for core in CORES[-jobs:]:
        cores.put(core)

    def succeeds(number: int, trial: Trial) -> bool:
        core = cores.get()
        try:
            result = trial.run(core, keep)
        except process.TrialError as error:
            say(f"[{number}/{len(trials)}] {trial}: {error}")
            return False
        finally:
            cores.put(core)
        found = f"{result.edges:,} edges, {len(result.faults)} faults"
        say(f"[{number}/{len(trials)}] {trial}: {found}, {result.executions:,} runs")
        return True

    with ThreadPoolExecutor(jobs) as pool:
        try:
            done = list(pool.map(succeeds, range(1, len(trials) + 1), trials))
        except BaseException:
            process.STOP.set()
            pool.shutdown(cancel_futures=True)
            raise
    return [trial for trial, ok in zip(trials, done, strict=True) if not ok]


def crowding(runs: list[Result]) -> Iterator[str]:
    if crowded := sum(run.core_share < QUIET for run in runs):
        usual = median(run.core_share for run in runs)
        yield (
            f"**{crowded} of these trials got less than {QUIET:.0%} of a core.**"
            f" The median is {usual:.0%}."
        )


def exit_with(main: Callable[[], int]) -> None:
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        say(
            "Stopped. The same command goes on from here; --report shows what there is."
        )
        sys.exit(130)
    except (OSError, subprocess.CalledProcessError) as error:
        say(f"error: {error}")
        sys.exit(2)
