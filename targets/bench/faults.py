"""Counts the real faults that vennfuzz and its peers find in old releases, and prints Markdown.

Each trial is stored as it ends. Run the command again to go on after Ctrl-C.
docs/figures.md has the method.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

from fuzzbench import fault_report
from fuzzbench.catalog import HELD_OUT, TUNING, WORK, Target
from fuzzbench.causes import REPLAY
from fuzzbench.fuzzers import Fuzzer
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
from fuzzbench.suites import collect
from fuzzbench.trials import Trial

TARGETS = {target.name: [target] for target in TUNING + HELD_OUT}
GROUPS = TARGETS | {"tuning": TUNING, "held-out": HELD_OUT}


def grammar(text: str) -> tuple[str, Path]:
    name, _, path = text.partition("=")
    if name not in TARGETS or not Path(path).is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a target, `=` and a file")
    return name, Path(path).resolve()


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        "--targets",
        nargs="+",
        choices=GROUPS,
        default=["tuning"],
        help="default: tuning",
    )
    add(
        "--fuzzers",
        nargs="+",
        type=Fuzzer.parse,
        default=[Fuzzer(name) for name in ["vennfuzz", "nautilus", "grimoire"]],
        help=f"{FUZZERS_HELP}. Default: vennfuzz nautilus grimoire",
    )
    add("--seconds", type=positive, default=300, help="default: 300")
    add("--seeds", nargs="+", type=positive, default=[1, 2, 3], help="default: 1 2 3")
    add("--grammar", action="append", type=grammar, default=[], metavar="TARGET=FILE")
    return parse(parser)


def chosen(names: list[str], grammars: dict[str, Path]) -> list[Target]:
    targets = dict.fromkeys(target for name in names for target in GROUPS[name])
    return [
        replace(target, grammar=grammars.get(target.name, target.grammar))
        for target in targets
    ]


def main() -> int:
    args = arguments()
    os.chdir(Path(__file__).resolve().parents[2])
    targets = chosen(args.targets, dict(args.grammar))
    fuzzers = list(dict.fromkeys(args.fuzzers))
    vennfuzz = args.vennfuzz or OUR_BUILD
    if not (args.no_build or args.report):
        later = [
            replace(each, name=each.later).library for each in targets if each.later
        ]
        make([*goals(targets, fuzzers, ours=not args.vennfuzz), REPLAY, *later])
    WORK.mkdir(parents=True, exist_ok=True)
    # Seed by seed, so that a run which is stopped is still balanced.
    trials = [
        Trial(target, fuzzer, args.seconds, seed, vennfuzz)
        for seed in dict.fromkeys(args.seeds)
        for target in targets
        for fuzzer in fuzzers
    ]
    missing = [] if args.report else [t for t in trials if not t.path.exists()]
    if missing:
        minutes = len(missing) * args.seconds / args.jobs / 60
        say(f"{len(missing)} trials to run, about {minutes:.0f} min")
    failed = run_all(missing, args.jobs, args.keep)

    results = collect(trials)
    runs = [run for row in results.values() for runs in row.values() for run in runs]
    parts = [f"## Real faults: {len(runs)} of {len(trials)} trials of {args.seconds} s"]
    parts += crowding(runs)
    parts += fault_report.report(results, args.seconds, WORK / "faults") if runs else []
    (WORK / "faults.md").write_text("\n\n".join(parts) + "\n")
    print("\n\n".join(parts))
    for trial in failed:
        say(f"failed: {trial}")
    return 1 if failed else 0


if __name__ == "__main__":
    exit_with(main)
