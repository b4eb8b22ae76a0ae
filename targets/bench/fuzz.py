"""Compares vennfuzz with other fuzzers, and prints the results as Markdown.

Each trial is stored as it ends. Run the command again to go on after Ctrl-C.
docs/figures.md has the method.
"""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

from fuzzbench import report
from fuzzbench.catalog import FAULTY, PARSERS, WORK, Target
from fuzzbench.fuzzers import PEERS, VENNFUZZ, Fuzzer
from fuzzbench.running import (
    FUZZERS_HELP,
    OUR_BUILD,
    crowding,
    exit_with,
    goals,
    make,
    parse,
    positive,
    run_all,
    say,
)
from fuzzbench.suites import SUITES, Benchmark, collect
from fuzzbench.trials import Trial

TARGETS = {target.name: target for target in [*PARSERS, *FAULTY]}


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
        help=FUZZERS_HELP,
    )
    add("--trials", type=positive, default=5, help="default: 5")
    add("--seconds", type=positive, default=60, help="default: 60")
    add("--long-seconds", type=positive, default=600, help="default: 600")
    return parse(parser)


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
    yield from crowding(runs)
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
        make(goals(benchmark.targets, benchmark.fuzzers, ours=not args.vennfuzz))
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
    exit_with(main)
