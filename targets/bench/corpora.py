"""Benchmarks cmin, tmin and corpus --cover, beside afl-cmin, afl-tmin and top-down sampling.

Run it with `make bench-corpora`. Queues are made once by afl-fuzz and kept under target/.
"""

import argparse
import hashlib
import json
import os
import random
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

QUEUE_FILES = 5000
BURIED_BYTES = 5000
MOST_SAMPLES = 20_000
AFL_ENV = {
    "AFL_SKIP_CPUFREQ": "1",
    "AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES": "1",
    "AFL_NO_AFFINITY": "1",
    "AFL_NO_UI": "1",
    "AFL_ALLOW_TMP": "1",
    "AFL_FAST_CAL": "1",
}
Word = str | Path | int


@dataclass
class Ran:
    output: str
    seconds: float
    megabytes: float

    def json(self) -> Any:
        return json.loads(self.output)


def run(*command: Word) -> Ran:
    """Runs a command that must succeed, and measures it."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        began = time.monotonic()
        words = [str(word) for word in command]
        child = subprocess.Popen(
            words, stdout=out, stderr=err, env=os.environ | AFL_ENV
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.monotonic() - began
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        output, errors = (
            out.read().decode(errors="replace"),
            err.read().decode(errors="replace"),
        )
    if child.returncode != 0:
        raise SystemExit(f"{' '.join(words)} failed:\n{output[-2000:]}{errors[-2000:]}")
    return Ran(output, seconds, usage.ru_maxrss / 1024)


def afl_tmin(crash: Path, result: Path, target: Path) -> int:
    """Returns how many runs it took."""
    log = run("afl-tmin", "-i", crash, "-o", result, "-t", 1000, "--", target).output
    counted = r"Number of execs done :\D*?(?:\x1b\[\d*m)?(\d+)\s*\n"
    return int(re.findall(counted, log)[0])


def table(title: str, head: list[str], rows: list[list[object]]) -> None:
    print(f"\n### {title}\n")
    lines: list[Sequence[object]] = [head, ["---"] * len(head), *rows]
    for row in lines:
        print("| " + " | ".join(str(cell) for cell in row) + " |", flush=True)


def sizes(folder: Path) -> tuple[int, int]:
    files = [path for path in folder.iterdir() if path.is_file()]
    return len(files), sum(path.stat().st_size for path in files)


@dataclass
class Bench:
    vennfuzz: Path
    targets: Path
    cache: Path
    scratch: Path

    def fresh(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch)) / "out"

    def queue(self, name: str, grammar: str) -> Path:
        """The distinct files of as many short afl-fuzz runs as it takes to have enough."""
        queue, partial = self.cache / name, self.cache / f"{name}.partial"
        if queue.exists():
            return queue
        partial.mkdir(parents=True, exist_ok=True)
        words = self.scratch / f"{name}.dict"
        words.write_text(run(self.vennfuzz, "convert", grammar, "--to", "dict").output)
        while (count := sizes(partial)[0]) < QUEUE_FILES:
            seeds, out = self.fresh(), self.fresh()
            run(self.vennfuzz, "sample", grammar, "--measure", "balanced", "--max-len", 300,
                "-n", 300, "-s", count, "-o", seeds)  # fmt: skip
            run("afl-fuzz", "-i", seeds, "-o", out, "-x", words, "-s", count, "-E", 100_000,
                "-t", "100+", "-G", 2000, "--", self.targets / f"{name}.afl")  # fmt: skip
            for path in (out / "default/queue").glob("id:*"):
                data = path.read_bytes()
                (partial / hashlib.sha256(data).hexdigest()[:16]).write_bytes(data)
        return partial.rename(queue)

    def edges(self, folder: Path, target: Path) -> set[str]:
        out = self.fresh()
        run(
            "afl-showmap",
            "-C",
            "-q",
            "-e",
            "-t",
            1000,
            "-i",
            folder,
            "-o",
            out,
            "--",
            target,
        )
        return {line.split(":")[0] for line in out.read_text().split()}

    def cmin_rows(self, name: str, grammar: str) -> list[list[object]]:
        queue, target = self.queue(name, grammar), self.targets / f"{name}.afl"
        # An edge that the queue itself does not hit in every pass cannot be said to be lost.
        steady = self.edges(queue, target) & self.edges(queue, target)
        rows: list[list[object]] = [
            [name, "the queue", *sizes(queue), "", "", "", "", ""]
        ]
        peer = self.fresh()
        peer_time = run(
            "afl-cmin", "-i", queue, "-o", peer, "-t", 1000, "--", target
        ).seconds
        peer_files, peer_bytes = sizes(peer)

        def add(tool: str, out: Path, seconds: float, proof: str) -> None:
            files, size = sizes(out)
            ratios = [files / peer_files, size / peer_bytes, seconds / peer_time]
            lost = len(steady - self.edges(out, target))
            rows.append(
                [name, tool, files, size, *(f"{r:.2f}" for r in ratios), lost, proof]
            )

        add("afl-cmin", peer, peer_time, "")
        for flags in [[], ["--shrink"]]:
            out = self.fresh()
            ran = run(
                self.vennfuzz,
                "cmin",
                "-i",
                queue,
                "-o",
                out,
                "--json",
                *flags,
                "--",
                target,
            )
            summary = ran.json()
            proof = (
                "files"
                if summary["proved_fewest_files"]
                else f"≥ {summary['lower_bound']}"
            )
            proof += " and bytes" if summary["proved_fewest_bytes"] else ""
            add(" ".join(["cmin", *flags]), out, ran.seconds, "" if flags else proof)
        return rows

    def cmin(self) -> None:
        head = ["Target", "", "Files", "Bytes", "Files ÷ afl-cmin", "Bytes ÷ afl-cmin"]
        head += ["Time ÷ afl-cmin", "Edges lost (afl-showmap -C)", "Proved minimal"]
        table(
            "cmin", head, self.cmin_rows("lua", "lua") + self.cmin_rows("sqlite", "sql")
        )

    def scale(self) -> None:
        """Without the solver, whose time is limited anyway."""
        rows: list[list[object]] = []
        for count in [10_000, 30_000, 100_000]:
            inputs = self.cache / f"samples-{count}"
            if not inputs.exists():
                made = self.fresh()
                run(self.vennfuzz, "sample", "lua", "--measure", "balanced", "-n", count,
                    "-s", 1, "-o", made)  # fmt: skip
                self.cache.mkdir(parents=True, exist_ok=True)
                shutil.move(made, inputs)
            ran = run(self.vennfuzz, "cmin", "-i", inputs, "-o", self.fresh(), "--json", "-t", 50,
                      "--solver-time", 0, "--", self.targets / "lua.so")  # fmt: skip
            each = f"{1e6 * ran.seconds / count:.0f}"
            rows.append([count, ran.json()["files"], each, f"{ran.megabytes:.0f}"])
        table("cmin on many files", ["Lua files", "Kept", "µs a file", "Peak MB"], rows)

    def tmin(self) -> None:
        rows: list[list[object]] = []
        for fault in FAULTS:
            target, crash = self.targets / fault.target, self.fresh()
            crash.write_text(fault.buried())
            ours, theirs = self.fresh(), self.fresh()
            summary = run(self.vennfuzz, "tmin", fault.grammar, "-i", crash, "-o", ours, "--json",
                          "--", target).json()  # fmt: skip
            assert (
                summary["keeps"] == "crash" and summary["bytes_before"] >= BURIED_BYTES
            )
            runs = afl_tmin(crash, theirs, target)
            cells: list[object] = [fault.name, len(fault.smallest)]
            for result in [ours, theirs]:
                parse = [str(self.vennfuzz), "parse", fault.grammar, str(result)]
                valid = (
                    subprocess.run(parse, capture_output=True, check=False).returncode
                    == 0
                )
                cells.append(f"{result.stat().st_size}{'' if valid else ', invalid'}")
            rows.append(
                [
                    *cells,
                    summary["executions"],
                    runs,
                    f"{summary['executions'] / runs:.3f}",
                ]
            )
        head = ["Fault", "Bytes by reasoning", "tmin", "afl-tmin"]
        table("tmin", [*head, "Runs of tmin", "Runs of afl-tmin", "Ratio"], rows)

    def rule_paths(self, grammar: str, *folders: Path) -> tuple[int, Path]:
        """How many paths and alternatives the parser finds in the folders, and files with all."""
        out = self.fresh()
        inputs: list[Word] = [word for folder in folders for word in ("-i", folder)]
        ran = run(self.vennfuzz, "cmin", "--grammar", grammar, *inputs, "-o", out, "--json",
                  "--solver-time", 0)  # fmt: skip
        return ran.json()["rule_paths"], out

    def cover(self) -> None:
        rows: list[list[object]] = []
        for grammar in ["json", "arithmetic", "lua", "sql"]:
            out = self.fresh()
            run(self.vennfuzz, "corpus", grammar, "--cover", 2, "-s", 1, "-o", out)
            wanted, drawn, reached = self.rule_paths(grammar, out / "valid")[0], 0, 0
            kept: list[Path] = []
            while reached < wanted and drawn < MOST_SAMPLES:
                more, count = (
                    self.fresh(),
                    min(max(drawn // 4, 1), MOST_SAMPLES - drawn),
                )
                run(self.vennfuzz, "sample", grammar, "--measure", "ancestral", "-n", count,
                    "-s", drawn, "-o", more)  # fmt: skip
                reached, best = self.rule_paths(grammar, more, *kept)
                drawn, kept = drawn + count, [best]
            needed = drawn if reached >= wanted else f"over {drawn} (reach {reached})"
            rows.append([grammar, wanted, *sizes(out / "valid"), needed])
        head = ["Grammar", "Paths and alternatives", "Inputs of --cover 2", "Bytes"]
        table("corpus", [*head, "Top-down samples for as many (to within 25%)"], rows)


def lua_filler(rng: random.Random) -> str:
    a, b, name = rng.randrange(1000), rng.randrange(1, 9), f"item{rng.randrange(1000)}"
    return rng.choice(
        [
            f"{name} = {{ size = {a}, label = 'n{b}', {b} * {a} }}",
            f"function {name}(left, right)\n  return left * {b} + right\nend",
            f"for index = 1, {b} do\n  {name} = index // {b} .. 'x'\nend",
            f"if {a} > {b} then\n  {name} = true\nelse\n  {name} = nil -- never\nend",
        ]
    )


def toy_filler(rng: random.Random) -> str:
    a, b, name = rng.randrange(1000), rng.randrange(1, 9), f"v{rng.randrange(20)}"
    return rng.choice(
        [
            f'let {name} = ({a} + {b}) * length("text {a}");',
            f'print [{a}, {b}, "word"] == {name};',
            f"if {a} == {b} {{\n  print {name} - {a}; # a note\n}}",
        ]
    )


@dataclass
class Fault:
    name: str
    grammar: str
    target: str
    filler: Callable[[random.Random], str]
    # These stand apart from each other, in this order, among the filler.
    parts: list[str]
    # The smallest valid input with this crash, worked out from the target's source by the model
    # that wrote this benchmark.
    smallest: str

    def buried(self) -> str:
        rng = random.Random(self.name)
        lines: list[str] = []
        while sum(len(line) + 1 for line in lines) < BURIED_BYTES:
            lines.append(self.filler(rng))
        places = sorted(rng.sample(range(len(lines)), len(self.parts)))
        for place, part in reversed(list(zip(places, self.parts, strict=True))):
            lines.insert(place, part)
        return "\n".join(lines) + "\n"


def lua_fault(name: str, parts: list[str], smallest: str) -> Fault:
    return Fault(
        f"Lua: {name}", "lua", "corpora_faults.afl", lua_filler, parts, smallest
    )


def toy_fault(name: str, parts: list[str], smallest: str) -> Fault:
    grammar = "targets/planted/planted.yaml"
    return Fault(
        f"planted: {name}", grammar, "planted.afl", toy_filler, parts, smallest
    )


FAULTS = [
    lua_fault(
        "a wide number",
        [
            "if 2 > 1 then\n  for n = 1, 3 do\n    line = { pad('title', 4000), n }\n  end\nend"
        ],
        'pad("",256)',
    ),
    lua_fault(
        "a nested table",
        [
            "do\n  local text = dump({ { 1, 2, name = 'inner' }, 'rest', depth = 2 })\nend"
        ],
        "dump{{}}",
    ),
    lua_fault(
        "one value twice",
        [
            "settings = { width = 80, 'wrap' }",
            "if settings then\n  ok = same(settings, settings)\nend",
        ],
        "a={}same(a,a)",
    ),
    toy_fault(
        "a word",
        ['if 1 {\n  print 3 + frobnicate([1, 2], "x") * 4;\n}'],
        "if frobnicate(){}",
    ),
    toy_fault(
        "a word at depth",
        ["print [1, [[2, [[[3, [[[flatten(4, 5)]], 6]]]], 7]]];"],
        "if[[[[[[[[flatten()]]]]]]]]{}",
    ),
    toy_fault(
        "define, then use",
        ["let counter_total = 5 * 7;", "print 1 + counter_total(2, 3);"],
        "let aaaaaa=0;if aaaaaa(){}",
    ),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vennfuzz", type=Path)
    parser.add_argument("parts", nargs="*", default=["cmin", "tmin", "cover", "scale"])
    args = parser.parse_args()
    built = Path("target").resolve()
    with tempfile.TemporaryDirectory(dir=built) as scratch:
        bench = Bench(
            args.vennfuzz, built / "targets", built / "bench-corpora", Path(scratch)
        )
        parts = {
            "cmin": bench.cmin,
            "tmin": bench.tmin,
            "cover": bench.cover,
            "scale": bench.scale,
        }
        for part in args.parts:
            parts[part]()


if __name__ == "__main__":
    main()
