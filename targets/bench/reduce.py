"""Benchmarks tmin --test beside afl-tmin and Picire, and shrinking of 1 MB files.

Run it with `make bench-reduce`. The files in crashes/ are as campaigns saved them, before shrinking.
The peers' results need no clock, so they are kept under target/.
"""

import argparse
import json
import os
import random
import re
import subprocess
import tempfile
from pathlib import Path

from corpora import Bench, Word, lua_filler, run, table

MEGABYTE = 1_000_000
CRASHES = Path("targets/bench/crashes")
# By a file's suffix: its grammar and its target.
TARGETS = {
    ".js": ("targets/duktape/javascript.yaml", "duktape.so"),
    ".lua": ("lua", "lua-asserts.so"),
    ".sql": ("sql", "sqlite-3.31.0.so"),
}
# Each of the large files has one of these among its filler.
RARITIES = [
    "goto done; ::done::",
    "repeat local n <const> = 1 until true",
    "x = ('a'):rep(2):upper()",
    "x = 1 << 2 | ~3",
    "while false do break end",
]


class Reduction:
    """One crash, and a test that holds while its assertion or its place stays the same."""

    def __init__(self, bench: Bench, crash: Path) -> None:
        self.bench, self.crash = bench, crash
        self.test, self.runs = bench.targets / "same_crash", bench.fresh()
        replay, library = (
            bench.targets / "replay",
            bench.targets / TARGETS[crash.suffix][1],
        )
        printed = subprocess.run(
            [replay, library, crash], capture_output=True, text=True, check=False
        ).stderr
        place = re.search(r"\w+\.c:\d+[:)]|replay: \d+ 0x\w+ ", printed)
        if not place:
            raise SystemExit(f"{crash} does not crash {library}:\n{printed}")
        settings = {"REPLAY": replay, "LIBRARY": library, "MESSAGE": place[0]}
        os.environ.update({name: str(value) for name, value in settings.items()})
        os.environ["RUNS"] = str(self.runs)

    def spent(self, result: Path, *command: Word) -> list[int]:
        """The bytes left, and the runs."""
        self.runs.write_text("")
        run(*command)
        runs = self.runs.stat().st_size
        run(self.test, result)
        return [result.stat().st_size, runs]

    def ours(self, *grammar: str) -> list[int]:
        out = self.bench.fresh()
        return self.spent(out, self.bench.vennfuzz, "tmin", *grammar, "-i", self.crash,
                          "-o", out, "--test", self.test)  # fmt: skip

    def peers(self, picire: Path) -> list[list[int]]:
        kept = self.bench.cache / f"{self.crash.name}.json"
        if not kept.exists():
            first, second = self.bench.fresh(), self.bench.fresh()
            results = [
                self.spent(first, "env", "ABORT=1", "afl-tmin", "-i", self.crash, "-o", first,
                           "-t", 5000, "--", self.test, "@@"),
                self.spent(second / self.crash.name, picire, "-q", "-i", self.crash, "--test",
                           self.test, "-o", second, "--atom", "both", "--cache", "content",
                           "--encoding", "latin-1"),
            ]  # fmt: skip
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_text(json.dumps(results))
        return [list(pair) for pair in json.loads(kept.read_text())]


def reducers(bench: Bench, picire: Path) -> None:
    rows: list[list[object]] = []
    for crash in sorted(CRASHES.iterdir()):
        job = Reduction(bench, crash)
        results = [job.ours(TARGETS[crash.suffix][0]), job.ours(), *job.peers(picire)]
        cells = [f"{size} in {runs}" for size, runs in results]
        rows.append([crash.name, crash.stat().st_size, *cells])
    head = ["Crash", "Bytes", "tmin --test", "With no grammar", "afl-tmin", "Picire"]
    table("Bytes left, in so many runs", head, rows)


def large(bench: Bench) -> None:
    inputs, broken = bench.fresh(), bench.fresh()
    inputs.mkdir()
    for number, rarity in enumerate(RARITIES):
        rng, lines, size = random.Random(number), [], 0
        while size < MEGABYTE:
            lines.append(lua_filler(rng))
            size += len(lines[-1]) + 1
        lines.insert(len(lines) // 2, f"do {rarity} end")
        (inputs / str(number)).write_text("\n".join(lines))
    rows: list[list[object]] = []
    for flags in [[], ["--grammar", "lua"]]:
        ran = run(bench.vennfuzz, "cmin", "-i", inputs, "-o", bench.fresh(), "--shrink",
                  "--json", *flags, "--", bench.targets / "lua.so")  # fmt: skip
        sizes = [ran.json()["bytes_before"], ran.json()["bytes"]]
        title = " ".join(["Five files: cmin --shrink", *flags])
        rows.append([title, *sizes, "", f"{ran.seconds:.1f}"])

    # Lua's parser has to get through all that comes before the culprit.
    culprit = (CRASHES / "lua-1.lua").read_text()
    lines.insert(len(lines) // 3, f"do {culprit} end")
    lines.insert(2 * len(lines) // 3, "if then ) end")
    broken = broken.with_suffix(".lua")
    broken.write_text("\n".join(lines))
    job = Reduction(bench, broken)
    for grammar in [[], ["lua"]]:
        title = " ".join(["A broken file: tmin", *grammar, "--test"])
        rows.append([title, broken.stat().st_size, *job.ours(*grammar), ""])
    table("Large Lua files", ["", "Bytes before", "After", "Runs", "Seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vennfuzz", type=Path)
    parser.add_argument("picire", type=Path)
    parser.add_argument("parts", nargs="*", default=["large", "peers"])
    args = parser.parse_args()
    built = Path("target").resolve()
    with tempfile.TemporaryDirectory(dir=built) as scratch:
        bench = Bench(
            args.vennfuzz, built / "targets", built / "bench-reduce", Path(scratch)
        )
        if "large" in args.parts:
            large(bench)
        if "peers" in args.parts:
            reducers(bench, args.picire)


if __name__ == "__main__":
    main()
