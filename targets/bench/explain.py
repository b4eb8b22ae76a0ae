"""Explains known crashes, and checks each answer with other commands.

For each fault: the time that `explain` takes, and how many fresh instances reproduce it; how many of
100 distinct inputs from `sample --match` do; and, with --executions, how often a campaign meets the
fault and how many edges it reaches, without and with the `--avoid`.
"""

import argparse
import json
import os
import re
import resource
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from fuzzbench.catalog import FAULTY, TUNING, Target

PLANTED = FAULTY[0]
MOST_SEEDS = 30
HEADINGS = ["Fault", "Seconds (CPU)", "Instances", "Samples", "Hits", "Edges"]


def crashes(target: Target) -> list[Path]:
    own = "planted/crashes" if target == PLANTED else f"bench/crashes/{target.name}"
    return sorted(Path("targets", own).iterdir())


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def is_same(crash: dict[str, Any], cause: dict[str, Any]) -> bool:
    return {key: crash.get(key) for key in ("kind", "place")} in cause["crashes"]


class Bench:
    def __init__(self, args: argparse.Namespace, target: Target, work: Path) -> None:
        self.args, self.target, self.work = args, target, work
        self.library = args.libraries / target.library.name

    def run(self, *words: str | Path) -> str:
        command = [self.args.program, *words]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode > 1:
            raise SystemExit(f"{words[0]} failed on {self.target.name}:\n{done.stderr}")
        return done.stdout

    def ask(self, *words: str | Path) -> Any:
        return json.loads(self.run(*words, "--json", "--", self.library))

    def samples(self, cause: dict[str, Any]) -> str:
        grammar = self.target.grammar if cause["regex_in_grammar"] else "any"
        folder, flags = self.work / "samples", ["-n", "100", "--distinct", "-s", "2"]
        self.run("sample", grammar, "--match", cause["regex"], *flags, "-o", folder)
        results = self.ask("replay", folder)["results"]
        return f"{sum(is_same(each, cause) for each in results)}/{len(results)}"

    def campaigns(self, crash: Path, cause: dict[str, Any]) -> list[str]:
        """Both start one word away from the crash, so that they soon can meet it."""
        if not (self.args.executions and cause["avoid"]):
            return ["", ""]
        seeds, text = self.work / "seeds", crash.read_bytes()
        seeds.mkdir()
        for word in list(re.finditer(rb"\w+|\S", text))[:MOST_SEEDS]:
            seed = text[: word.start()] + b"x" + text[word.end() :]
            (seeds / str(word.start())).write_bytes(seed)
        hits, edges = [], []
        for name, flags in (("plain", []), ("avoiding", ["--avoid", cause["avoid"]])):
            flags += ["-s", "3", "-E", str(self.args.executions)]
            out = self.work / name
            end = self.ask("fuzz", self.target.grammar, "-i", seeds, "-o", out, *flags)
            hits.append(
                sum(own["hits"] for own in end["faults"] if is_same(own, cause))
            )
            edges.append(end["edges"])
        return [f"{hits[0]} → {hits[1]}", f"{edges[1] / edges[0]:.1%}"]

    def row(self, crash: Path) -> list[str]:
        clock, used = time.monotonic(), processor_seconds()
        flags = ["-s", "1", *(["-V", self.args.seconds] if self.args.seconds else [])]
        cause = self.ask("explain", self.target.grammar, "-i", crash, *flags)
        spent = f"{time.monotonic() - clock:.1f} ({processor_seconds() - used:.1f})"
        return [
            f"{self.target.name} {crash.name}",
            spent,
            f"{cause['reproduced']}/{cause['trials']}",
            self.samples(cause),
            *self.campaigns(crash, cause),
            *(f"`{cause[key]}`".replace("|", r"\|") for key in ("pattern", "avoid")),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--program", default="target/release/vennfuzz")
    add("--only", default="", metavar="RE", help="of `TARGET FAULT`, such as planted")
    add("--libraries", type=Path, help="a folder of built targets; default: build them")
    add("--seconds", help="the -V of `explain`")
    add("--executions", type=int, default=100_000, help="of a campaign; 0 for none")
    args = parser.parse_args()
    os.chdir(Path(__file__).resolve().parents[2])
    faults = [
        (target, crash) for target in [PLANTED, *TUNING] for crash in crashes(target)
    ]
    faults = [
        own for own in faults if re.search(args.only, f"{own[0].name} {own[1].name}")
    ]
    if not args.libraries:
        goals = {str(target.library) for target, _ in faults}
        subprocess.run(["make", f"VENNFUZZ={args.program}", *goals], check=True)
        args.libraries = PLANTED.library.parent
    headings = [*HEADINGS, "Pattern", "Avoid"]
    print("|", " | ".join(headings), "|\n|" + " --- |" * len(headings))
    for target, crash in faults:
        with tempfile.TemporaryDirectory() as work:
            row = Bench(args, target, Path(work)).row(crash)
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
