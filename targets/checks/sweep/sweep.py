#!/usr/bin/env python3
"""Tries vennfuzz on a folder of ANTLR grammars, with ANTLR itself as the referee.

FOLDER/index.tsv has a heading, and then a grammar's path and its start rule on each line. Example
inputs are in `examples/` beside a grammar. `JUDGE GRAMMAR START FILE...` must print `valid` or
`invalid`, a tab and the name, for each file.

Prints a Markdown table, and a line for each grammar that falls short. Exits 1 if any does.
"""

import argparse
import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

MOST_SECONDS = 2.0
MOST_MEGABYTES = 500.0
PATIENCE_SECONDS = 600.0


@dataclass(frozen=True)
class Ran:
    code: int
    stdout: str
    stderr: str
    seconds: float
    """Processor time, which other work on the machine hardly changes."""
    megabytes: float

    def complaint(self) -> str:
        lines = self.stderr.strip().splitlines()
        errors = [line for line in lines if not line.startswith("warning")]
        return errors[0] if errors else f"exit code {self.code}"


def run(*command: str | Path) -> Ran:
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        child = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=out, stderr=err
        )
        timer = threading.Timer(PATIENCE_SECONDS, child.kill)
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        return Ran(
            child.returncode,
            out.read().decode(errors="replace"),
            err.read().decode(errors="replace"),
            usage.ru_utime + usage.ru_stime,
            usage.ru_maxrss / 1024,
        )


@dataclass
class Result:
    name: str
    load: Ran
    sample: Ran | None = None
    start_guessed: bool = False
    faults: dict[str, str] = field(default_factory=dict)
    """Why it falls short, by check."""


@dataclass(frozen=True)
class Sweep:
    folder: Path
    judge: Path
    vennfuzz: Path
    out: Path
    samples: int
    seed: int

    def check(self, name: str, start: str) -> Result:
        grammar = self.folder / name
        # Parsing an empty file is the least that a command can do with a grammar.
        load = run(self.vennfuzz, "parse", grammar, os.devnull)
        result = Result(
            name, load, start_guessed=f"starting at the rule `{start}`" in load.stderr
        )
        if load.code not in (0, 1):
            result.faults = dict.fromkeys(
                ("load", "examples", "samples"), load.complaint()
            )
            return result
        if load.seconds > MOST_SECONDS or load.megabytes > MOST_MEGABYTES:
            result.faults["load"] = f"{load.seconds:.1f} s and {load.megabytes:.0f} MB"
        examples = files_in(grammar.parent / "examples")
        if examples and (fault := self.parse(grammar, start, examples)):
            result.faults["examples"] = fault
        self.check_samples(result, start)
        print(name, "; ".join(result.faults.values()) or "ok", file=sys.stderr)
        return result

    def parse(self, grammar: Path, start: str, files: list[Path]) -> str | None:
        ran = run(self.vennfuzz, "parse", grammar, "--start", start, *files)
        if ran.code != 1:
            return ran.complaint() if ran.code else None
        return next(
            line for line in ran.stdout.splitlines() if not line.endswith(": valid")
        )[:200]

    def check_samples(self, result: Result, start: str) -> None:
        grammar = self.folder / result.name
        folder = self.out / result.name
        for old in files_in(folder):
            old.unlink()
        options = [
            "--measure",
            "balanced",
            "-n",
            str(self.samples),
            "--seed",
            str(self.seed),
        ]
        result.sample = run(
            self.vennfuzz, "sample", grammar, "--start", start, *options, "-o", folder
        )
        files = files_in(folder)
        if result.sample.code or len(files) != self.samples:
            result.faults["samples"] = result.sample.complaint()
            return
        if fault := self.parse(grammar, start, files):
            result.faults["agreement"] = fault
        if fault := self.ask_judge(grammar, start, files):
            result.faults["samples"] = fault

    def ask_judge(self, grammar: Path, start: str, files: list[Path]) -> str | None:
        """The judge is slow, so a batch that it has passed is remembered."""
        digest = hashlib.sha256(start.encode())
        for file in [self.judge, *sorted(grammar.parent.glob("*.g4")), *files]:
            digest.update(hashlib.sha256(file.read_bytes()).digest())
        passed = self.out / "passed" / digest.hexdigest()
        if passed.exists():
            return None
        ran = run(self.judge, grammar, start, *files)
        verdicts = [
            line.split("\t", 1) for line in ran.stdout.splitlines() if "\t" in line
        ]
        if len(verdicts) != len(files):
            return f"the judge failed: {ran.complaint()}"
        if invalid := [file for verdict, file in verdicts if verdict != "valid"]:
            return f"{len(invalid)} of {len(files)} are invalid, such as {invalid[0]}"
        passed.parent.mkdir(exist_ok=True)
        passed.touch()
        return None


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def report(results: list[Result], samples: int) -> None:
    checks = {
        "load": f"Loads within {MOST_SECONDS:.0f} s and {MOST_MEGABYTES:.0f} MB",
        "examples": "`parse` accepts all its examples",
        "samples": f"ANTLR accepts all of {samples} balanced samples",
        "agreement": "`parse` rejects none of those samples",
    }
    counts = {
        text: sum(key not in r.faults for r in results) for key, text in checks.items()
    }
    counts["The start rule is found without `--start`"] = sum(
        r.start_guessed for r in results
    )
    print("| Check | Grammars | Share |\n| --- | --- | --- |")
    for text, count in counts.items():
        print(f"| {text} | {count} of {len(results)} | {count / len(results):.1%} |")
    print()
    loads = [(r.load, r.name) for r in results]
    draws = [(r.sample, r.name) for r in results if r.sample]
    for what, runs in (("Loading", loads), ("Loading and sampling", draws)):
        if runs:
            slow, slowest = max(runs, key=lambda run: run[0].seconds)
            large, largest = max(runs, key=lambda run: run[0].megabytes)
            print(
                f"- {what} takes at most {slow.seconds:.2f} s of processor time ({slowest})"
                f" and {large.megabytes:.0f} MB ({largest})."
            )
    for result in results:
        for check, fault in result.faults.items():
            print(f"- {result.name} falls short in {check}: {fault}")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("judge", type=Path, metavar="JUDGE")
    parser.add_argument(
        "only", nargs="*", metavar="PREFIX", help="try only paths that start so"
    )
    parser.add_argument(
        "--vennfuzz", type=Path, default=Path("target/release/vennfuzz")
    )
    parser.add_argument(
        "--out", type=Path, default=Path("target/sweep"), help="keeps the samples"
    )
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    args = parser.parse_intermixed_args()
    index = args.folder / "index.tsv"
    for needed in (index, args.judge, args.vennfuzz):
        if not needed.is_file():
            parser.error(f"there is no file {needed}")
    rows = [line.split("\t") for line in index.read_text().splitlines()[1:] if line]
    rows = [row for row in rows if row[0].startswith(tuple(args.only) or "")]
    if not rows:
        parser.error(f"{index} lists no such grammar")
    judge, vennfuzz = args.judge.absolute(), args.vennfuzz.absolute()
    sweep = Sweep(args.folder, judge, vennfuzz, args.out, args.samples, args.seed)
    with ThreadPoolExecutor(args.jobs) as pool:
        results = list(pool.map(lambda row: sweep.check(row[0], row[1]), rows))
    report(results, args.samples)
    return int(any(result.faults for result in results))


if __name__ == "__main__":
    sys.exit(main())
