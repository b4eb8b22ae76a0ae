"""Compares vennfuzz with other fuzzers, and prints the results as Markdown.

Each trial is stored as it ends. Run the command again to go on after Ctrl-C.
docs/comparison.md has the method.
"""

import argparse
import os
import queue
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from fuzzbench import process, report
from fuzzbench.catalog import FAULTY, PARSERS, PEER, PREPARE, WORK, Target
from fuzzbench.fuzzers import PEERS, VENNFUZZ, Fuzzer
from fuzzbench.suites import SUITES, Benchmark, collect
from fuzzbench.trials import Trial

TARGETS = {target.name: target for target in [*PARSERS, *FAULTY]}
OUR_BUILD = Path("target/release/vennfuzz")
CORES = sorted(os.sched_getaffinity(0))
# A trial that got less of its core than this is pointed out.
QUIET = 0.85


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--suites", nargs="+", choices=SUITES, default=SUITES)
    add("--targets", nargs="+", choices=TARGETS, default=list(TARGETS))
    add(
        "--fuzzers",
        nargs="+",
        type=Fuzzer.parse,
        default=[Fuzzer(name) for name in [VENNFUZZ, *PEERS]],
        help=f"{VENNFUZZ}, {', '.join(PEERS)}; or with flags: 'nautilus --size 60'",
    )
    add("--trials", type=positive, default=5, help="default: 5")
    add("--seconds", type=positive, default=60, help="default: 60")
    add("--long-seconds", type=positive, default=600, help="default: 600")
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


def goals(benchmark: Benchmark, ours: bool) -> list[Path]:
    needed = [benchmark.vennfuzz] * ours + [PEER, PREPARE]
    for target in benchmark.targets:
        needed.append(target.library)
        needed += [goal for each in benchmark.fuzzers for goal in each.needs(target)]
    return needed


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


def run_suite(benchmark: Benchmark, name: str, jobs: int, keep: bool) -> list[Trial]:
    """Goes round again, since the ablation learns the families from its first trials."""
    failed: list[Trial] = []
    while missing := [
        trial
        for trial in benchmark.suite(name)
        if not trial.path.exists() and trial not in failed
    ]:
        minutes = sum(trial.seconds for trial in missing) / jobs / 60
        say(f"{name}: {len(missing)} trials to run, about {minutes:.0f} min")
        failed += run_all(missing, jobs, keep)
    return failed


def section(benchmark: Benchmark, name: str) -> Iterator[str]:
    trials = benchmark.suite(name)
    results = collect(trials)
    runs = [run for row in results.values() for runs in row.values() for run in runs]
    seconds = benchmark.long_seconds if name == "long" else benchmark.seconds
    yield f"## {name.capitalize()}: {len(runs)} of {len(trials)} trials of {seconds} s"
    if crowded := sum(run.core_share < QUIET for run in runs):
        usual = median(run.core_share for run in runs)
        yield (
            f"**{crowded} of these trials got less than {QUIET:.0%} of a core.**"
            f" The median is {usual:.0%}."
        )
    if name == "long" and not trials:
        yield "This needs stored `coverage` trials, to know the best peer."
    elif runs and name == "faults":
        yield from report.faults(results)
    elif runs and name == "ablation":
        yield from report.ablation(results)
    elif runs:
        yield from report.coverage(results, seconds, WORK)


def wanted_targets(names: list[str], suites: list[str]) -> list[Target]:
    used = PARSERS * (suites != ["faults"]) + FAULTY[:1] * ("ablation" in suites)
    used += FAULTY * ("faults" in suites)
    return [TARGETS[name] for name in names if TARGETS[name] in used]


def main() -> int:
    args = arguments()
    os.chdir(Path(__file__).resolve().parents[2])
    benchmark = Benchmark(
        targets=wanted_targets(args.targets, args.suites),
        fuzzers=list(dict.fromkeys(args.fuzzers)),
        trials=args.trials,
        seconds=args.seconds,
        long_seconds=args.long_seconds,
        vennfuzz=args.vennfuzz or OUR_BUILD,
    )
    if not (args.no_build or args.report):
        needed = goals(benchmark, ours=not args.vennfuzz)
        subprocess.run(["make", "-s", *needed], stdout=sys.stderr, check=True)
    WORK.mkdir(parents=True, exist_ok=True)
    suites, failed = [name for name in SUITES if name in args.suites], []
    for name in [] if args.report else suites:
        failed += run_suite(benchmark, name, args.jobs, args.keep)
    text = "\n\n".join(part for name in suites for part in section(benchmark, name))
    (WORK / "report.md").write_text(text + "\n")
    print(text)
    say(f"The report and its plots are in {WORK}/.")
    for trial in failed:
        say(f"failed: {trial}")
    return 1 if failed else 0


if __name__ == "__main__":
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
