"""Measures parse, repair, complete and transduce, and prints the results as Markdown.

A time is that of a whole run of the program: starting it, loading the grammar and printing.
"""

import argparse
import json
import os
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from parsebench import inputs, peer

SIZES = [100_000, 1_000_000, 10_000_000]
Rows = Iterator[list[str]]


@dataclass
class Run:
    seconds: float
    megabytes: float
    code: int


@dataclass
class Bench:
    program: Path
    folder: Path
    cpu: bool
    trials: int

    def write(self, name: str, text: str) -> str:
        (self.folder / name).write_text(text)
        return name

    def run(self, *words: str, stdin: str = "", codes: tuple[int, ...] = (0,)) -> Run:
        with (
            open(self.folder / (stdin or os.devnull), "rb") as source,
            open(self.folder / "out", "wb") as out,
            open(self.folder / "err", "wb") as err,
        ):
            began = time.perf_counter()
            child = subprocess.Popen(
                [self.program, *words],
                cwd=self.folder,
                stdin=source,
                stdout=out,
                stderr=err,
            )
            _, status, usage = os.wait4(child.pid, 0)
            wall = time.perf_counter() - began
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode not in codes:
            raise SystemExit(f"{words} failed: {(self.folder / 'err').read_text()}")
        seconds = usage.ru_utime + usage.ru_stime if self.cpu else wall
        return Run(seconds, usage.ru_maxrss / 1024, child.returncode)

    def broken(self, grammar: str, make: Callable[[], tuple[str, str]]) -> str:
        """Writes the file `broken` until it is invalid, and returns its original."""
        while True:
            original, text = make()
            if (
                self.run(
                    "parse", grammar, self.write("broken", text), codes=(0, 1)
                ).code
                == 1
            ):
                return original

    def broken_lua(self, edits: int, rng: random.Random) -> str:
        def make() -> tuple[str, str]:
            tokens = rng.choice(inputs.LUA_PROGRAMS).split()
            return " ".join(tokens), " ".join(
                inputs.edited(tokens, inputs.LUA_TOKENS, edits, rng)
            )

        return self.broken("lua", make)

    def broken_json(self, size: int, edits: int, rng: random.Random) -> str:
        def make() -> tuple[str, str]:
            text = inputs.json_text(size, rng)
            return text, "".join(
                inputs.edited(list(text), inputs.JSON_CHARACTERS, edits, rng)
            )

        return self.broken("json", make)


def repair(bench: Bench) -> Rows:
    yield ["First page of repairs", "Median s", "Worst s", "Worst MB"]
    rng = random.Random(1)
    cases = [("json", 1, 0), ("json", 3, 0)]
    cases += [
        ("lua", errors, within) for within in (2, 3) for errors in range(1, within + 1)
    ]
    for grammar, errors, within in cases:
        runs = []
        for _ in range(bench.trials):
            if grammar == "json":
                bench.broken_json(10_000, errors, rng)
            else:
                bench.broken_lua(errors, rng)
            runs.append(
                bench.run("repair", grammar, "broken", *[f"-d{within}"] * (within > 0))
            )
        what = f"100-token Lua, within {within}" if within else "10 kB JSON, nearest"
        times = [run.seconds for run in runs]
        yield [
            f"{what}, broken by {errors}",
            f"{statistics.median(times):.2f}",
            f"{max(times):.2f}",
            f"{max(run.megabytes for run in runs):.0f}",
        ]


def accuracy(bench: Bench) -> Rows:
    yield ["The original is among the first", "1", "10"]
    rng, trials = random.Random(2), 10 * bench.trials
    for grammar, edits in [("lua", 1), ("lua", 2), ("json", 1), ("json", 2)]:
        pages = []
        for _ in range(trials):
            lua = grammar == "lua"
            original = (
                bench.broken_lua(edits, rng)
                if lua
                else bench.broken_json(300, edits, rng)
            )
            bench.run("repair", grammar, "broken", f"-d{edits}", "--limit=10", "--json")
            lines = (bench.folder / "out").read_text().split("\n")[:-1]
            pages.append((original, [json.loads(line)["text"] for line in lines]))
        views: dict[str, Callable[[str], object]] = {"exactly": str}
        if grammar == "lua":
            views["up to names and constants"] = inputs.lua_kinds
        for name, view in views.items():
            hits = [
                sum(view(o) in map(view, page[:n]) for o, page in pages)
                for n in (1, 10)
            ]
            what = f"{grammar}, broken by {edits}, {name} ({trials} trials)"
            yield [what, *(f"{hit / trials:.0%}" for hit in hits)]


def orders(bench: Bench) -> Rows:
    yield ["Chart order (s)", "Left to right", "Matrix", "Chosen"]
    rng = random.Random(3)
    bench.write("pairs.yaml", 'rules:\n  s: ["<s><s>", "(<s>)", "()"]\n')
    bench.write("pairs", "()" * 150 + "(")
    bench.write("short.json", inputs.json_text(1000, rng))
    bench.broken_lua(1, rng)
    first = ["--sample=0", "--seed=0"]
    cases = {
        "1 kB JSON, within 1": ["repair", "json", "short.json", "-d1", "--limit=1"],
        "100-token Lua, within 2": ["repair", "lua", "broken", "-d2", *first],
        "300 ambiguous brackets, 1 edit": [
            "repair",
            "pairs.yaml",
            "pairs",
            "--limit=1",
        ],
        "Lua, 201 holes, no filling": ["complete", "lua", "_ " * 201 + "("],
        "Ambiguous brackets, 801 holes, no filling": [
            "complete",
            "pairs.yaml",
            "_" * 801,
        ],
    }
    for name, words in cases.items():
        flags = [["--chart=left-to-right"], ["--chart=matrix"], []]
        runs = [bench.run(*words, *flag, codes=(0, 1, 2)) for flag in flags]
        yield [
            name,
            *("refused" if run.code == 2 else f"{run.seconds:.2f}" for run in runs),
        ]


def parse(bench: Bench) -> Rows:
    yield [
        "parse (s)",
        "100 kB",
        "1 MB",
        "10 MB",
        "10 MB / 1 MB",
        "× Lark",
        "× Lark, --tree",
    ]
    item = '  item: {regex: "[0-9]+"}\n'
    left = bench.write(
        "left.yaml", 'rules:\n  list: ["<list>,<item>", <item>]\n' + item
    )
    right = bench.write(
        "right.yaml", 'rules:\n  list: ["<item>,<list>", <item>]\n' + item
    )
    # Lark is quadratic on right recursion, so it gets a short list.
    cases: list[tuple[str, str, Callable[[int], str], str, int]] = [
        (
            "JSON",
            "json",
            lambda size: inputs.json_text(size, random.Random(4)),
            peer.JSON,
            50_000,
        ),
        ("Lua", "lua", inputs.lua_text, peer.LUA, 20_000),
        ("Left-recursive list", left, inputs.list_text, peer.LEFT, 50_000),
        ("Right-recursive list", right, inputs.list_text, peer.RIGHT, 1000),
    ]
    for name, grammar, make, theirs, sample in cases:
        files = [bench.write(str(size), make(size)) for size in SIZES]
        times = [
            min(bench.run("parse", grammar, file).seconds for _ in range(2))
            for file in files
        ]
        tree = bench.run("parse", grammar, files[1], "--tree").seconds
        lark = peer.seconds(theirs, make(sample)) / len(make(sample)) * SIZES[1]
        ratios = [
            f"{times[2] / times[1]:.1f}",
            f"{lark / times[1]:.0f}",
            f"{lark / tree:.0f}",
        ]
        yield [name, *(f"{seconds:.3f}" for seconds in times), *ratios]


def transduce(bench: Bench) -> Rows:
    yield ["transduce, one line (s)", "100 kB", "1 MB", "10 MB", "10 MB / 1 MB"]
    files = [bench.write(str(size), "0110" * (size // 4)) for size in SIZES]
    flip, increment = "((0:1)|(1:0))*", "(0|1)*(0:1)(1:0)*"
    cases = {
        "Two's complement": [flip, "--then", increment],
        "Flip any one bit": ["(0|1)*(0:1)(0|1)*"],
        "Percent-encoding": ["(?percent)*"],
    }
    for name, words in cases.items():
        times = [bench.run("transduce", *words, stdin=file).seconds for file in files]
        yield [
            name,
            *(f"{seconds:.3f}" for seconds in times),
            f"{times[2] / times[1]:.1f}",
        ]


def main() -> None:
    # Repair goes first: a child's peak memory counts from the size of this process.
    tables = {
        table.__name__: table for table in (repair, accuracy, orders, parse, transduce)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables))
    parser.add_argument(
        "--trials", type=int, default=10, help="broken inputs for each row"
    )
    parser.add_argument(
        "--cpu", action="store_true", help="report CPU time, on a busy machine"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(args.program.resolve(), Path(folder), args.cpu, args.trials)
        for name in args.tables:
            for number, row in enumerate(tables[name](bench)):
                print("| " + " | ".join(row) + " |", flush=True)
                if number == 0:
                    print("| --- |" + " ---: |" * (len(row) - 1))
            print()


if __name__ == "__main__":
    main()
