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
from typing import TypeVar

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

Item = TypeVar("Item")
Done = TypeVar("Done")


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


def side_by_side(
    work: Callable[[Item, int], Done], items: list[Item], jobs: int
) -> list[Done]:
    """Gives `work` each item, and a core that no other has meanwhile."""
    cores: queue.SimpleQueue[int] = queue.SimpleQueue()
    for core in CORES[-jobs:]:
        cores.put(core)

    def on_a_core(item: Item) -> Done:
        core = cores.get()
        try:
            return work(item, core)
        finally:
            cores.put(core)

    with ThreadPoolExecutor(jobs) as pool:
        try:
            return list(pool.map(on_a_core, items))
        except BaseException:
            process.STOP.set()
            pool.shutdown(cancel_futures=True)
            raise


def run_all(trials: list[Trial], jobs: int, keep: bool) -> list[Trial]:
    """Returns those that failed."""

    def succeeds(trial: Trial, core: int) -> bool:
        name = f"[{trials.index(trial) + 1}/{len(trials)}] {trial}"
        try:
            result = trial.run(core, keep)
        except process.TrialError as error:
            say(f"{name}: {error}")
            return False
        found = f"{result.edges:,} edges, {len(result.faults)} faults"
        say(f"{name}: {found}, {result.executions:,} runs")
        return True

    done = side_by_side(succeeds, trials, jobs)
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
        say("Stopped. The same command goes on from here.")
        sys.exit(130)
    except (OSError, subprocess.CalledProcessError) as error:
        say(f"error: {error}")
        sys.exit(2)
