"""Measures generation beside Nautilus and Fandango, and how its cost grows. Prints Markdown.

Each program runs whole, start-up included, and writes to a pipe. Time is its CPU time, user and
system. Memory is its peak resident size, which is never reported below this script's own.
Separators are not counted as output.
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
SUMS = str(HERE / "sums.yaml")
VENNFUZZ = os.environ.get("VENNFUZZ", "target/release/vennfuzz")
NAUTILUS = "target/release/nautilus-generate"
FANDANGO = "target/peers/fandango/bin/fandango"
NESTED = "[(]+[135]+[)]+"
# Nautilus's JSON needs an alternative for each character, and NUL ends an input here.
ASCII = ["--avoid", r"(?-u)[\x00\x80-\xFF]"]
# Nautilus is given the best of these limits on the size of a tree.
TREE_SIZES = [30, 100, 300]
SECTIONS = ["nautilus", "fandango", "start", "growth"]


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: int
    head: bytes
    code: int

    def rate(self, inputs: int) -> float:
        """Megabytes of inputs a second."""
        return (self.output - inputs) / self.seconds / 1e6

    def cost(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def run(
    command: Sequence[str], expected: int | None = 0, stop_after: float = 600
) -> Run:
    environment = {
        **os.environ,
        "PYTHONUNBUFFERED": "1",
        "FANDANGO_DISABLE_UPDATE_CHECK": "1",
    }
    with tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, env=environment
        )
        assert child.stdout is not None
        timer = threading.Timer(stop_after, child.kill)
        timer.start()
        head = child.stdout.read(1 << 20)
        output = len(head)
        while chunk := child.stdout.read(1 << 20):
            output += len(chunk)
        timer.cancel()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode >= 0 and expected not in (None, child.returncode):
            errors.seek(0)
            raise SystemExit(
                f"{command} failed:\n{errors.read().decode(errors='replace')}"
            )
    seconds = max(usage.ru_utime + usage.ru_stime, 1e-3)
    return Run(seconds, usage.ru_maxrss / 1024, output, head, child.returncode)


def sample(grammar: str, inputs: int, *flags: str) -> Run:
    return run(
        [VENNFUZZ, "sample", grammar, "-n", str(inputs), "-0", "--seed", "1", *flags]
    )


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(title: str, *headings: str) -> None:
    print(f"\n### {title}\n")
    row(*headings)
    row(*["---"] * len(headings))


def nautilus(grammar: str, folder: Path) -> tuple[str, float]:
    """A grammar as a Nautilus file, and Nautilus's best rate on it."""
    path = folder / f"{Path(grammar).stem}.json"
    limited = [] if grammar == SUMS else ASCII
    command = [VENNFUZZ, "convert", grammar, "--to", "nautilus", *limited]
    path.write_bytes(subprocess.run(command, check=True, capture_output=True).stdout)
    inputs = 50_000
    commands = (
        [NAUTILUS, str(path), "-n", str(inputs), "--size", str(n)] for n in TREE_SIZES
    )
    return str(path), max(run(command).rate(inputs) for command in commands)


def against_nautilus(folder: Path) -> None:
    table("Generation, in MB/s", "Work", "vennfuzz", "Nautilus", "Ratio", "Goal")

    def compare(work: str, ours: float, theirs: float, goal: str) -> None:
        row(work, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.1f}×", goal)

    inputs = 500_000
    for name in ["json", "lua", "sql"]:
        converted, theirs = nautilus(name, folder)
        for grammar, form in [
            (name, "as bundled"),
            (converted, "from Nautilus's file"),
        ]:
            ours = sample(grammar, inputs, "--measure", "balanced").rate(inputs)
            compare(f"`balanced` {name}, {form}", ours, theirs, "5×")
    converted, theirs = nautilus(SUMS, folder)
    inputs = 2_000_000
    ours = sample(converted, inputs, "--len", "20").rate(inputs)
    compare("`uniform` arithmetic, length 20", ours, theirs, "3×")
    inputs = 10_000_000
    listed = run([VENNFUZZ, "enumerate", converted, "--limit", str(inputs)])
    compare("`enumerate` arithmetic", listed.rate(inputs), theirs, "3×")


def against_fandango(seconds: float) -> None:
    table(
        f"Distinct arithmetic strings matching `{NESTED}`",
        "Tool",
        "Strings",
        "CPU s",
        "Ratio",
    )
    command = [FANDANGO, "fuzz", "-f", str(HERE / "sums.fan"), "-n", "100000"]
    theirs = run([*command, "--random-seed", "1"], stop_after=seconds)
    found = len(
        {line for line in theirs.head.split() if re.fullmatch(NESTED.encode(), line)}
    )
    row("Fandango", found, f"{theirs.seconds:.1f}", "1×")
    inputs = 1_000_000
    ours = sample(SUMS, inputs, "--distinct", "--match", NESTED)
    ratio = (inputs / ours.seconds) / (max(found, 1) / theirs.seconds)
    bound = "" if found else "over "
    row(
        "vennfuzz",
        inputs,
        f"{ours.seconds:.1f}",
        f"{bound}{ratio:,.0f}× (goal 10,000×)",
    )


def start_and_memory() -> None:
    table("Start-up, memory and refusals", "Command", "Cost", "Goal")
    grouped = ["--contains", "GROUP BY", "--avoid", "DELETE", "--measure", "balanced"]
    quick = "1 s, 200 MB"
    row(
        "`sample sql` with GROUP BY, without DELETE",
        sample("sql", 1, *grouped).cost(),
        quick,
    )
    row("`count` arithmetic, length 200", count(SUMS, "--len", "200").cost(), quick)
    for inputs in [100_000, 10_000_000]:
        cost = sample(SUMS, inputs, "--distinct", "--len", "20").cost()
        row(f"{inputs:,} distinct samples", cost, "the same memory")
    for name in ["json", "lua", "sql"]:
        row(f"`sample {name}`, uniform", sample(name, 10).cost(), "seconds")
    for flags in [["--len", "1000000"], ["--match", "[ab]*a[ab]{40}"]]:
        refused = run([VENNFUZZ, "count", SUMS, *flags], expected=2)
        row(f"refusing `{' '.join(flags)}`", refused.cost(), "seconds, 1 GB")


def count(grammar: str, *flags: str) -> Run:
    raised = [
        f"--max-{what}-steps={10**11}" for what in ["ambiguity", "derivative", "count"]
    ]
    counted = run([VENNFUZZ, "count", grammar, "--json", *raised, *flags])
    if not json.loads(counted.head)["exact"]:
        raise SystemExit(f"the count of {grammar} {flags} is not exact")
    return counted


def written(path: Path, rules: dict[str, list[list[str]]]) -> str:
    path.write_text(json.dumps(rules))
    return str(path)


def precedence(folder: Path, levels: int) -> str:
    """Expressions with an operator, and a rule, for each of many levels of precedence."""
    rules = {"<start>": [["<0>"]], f"<{levels}>": [["x"], ["(", "<0>", ")"]]}
    for level in range(levels):
        tighter = f"<{level + 1}>"
        rules[f"<{level}>"] = [[tighter], [tighter, f"+{level:03}", f"<{level}>"]]
    return written(folder / f"levels-{levels}.json", rules)


def growth(folder: Path) -> None:
    table(
        "Growth of an exact count", "What grows", "Usual", "Ten times", "Time", "Memory"
    )
    # The unit rule hides the operator, so this takes derivatives.
    rules = {
        "<start>": [["<s>", "<s>"], ["(", "<s>", ")"], ["()"]],
        "<s>": [["<start>"]],
    }
    brackets = written(folder / "brackets.json", rules)

    def digits(n: int) -> Run:
        return count(SUMS, "--len", "60", "--match", f"(?-u)\\D*((\\d\\D*){{{n}}})*")

    cases: list[tuple[str, int, Callable[[int], Run]]] = [
        ("Length, unambiguous", 200, lambda n: count(SUMS, "--len", str(n))),
        ("Length, determinised", 12, lambda n: count(brackets, "--len", str(n))),
        (
            "Rules, at length 101",
            30,
            lambda n: count(precedence(folder, n), "--len", "101"),
        ),
        ("DFA states, at length 60", 2, digits),
    ]
    for what, size, measure in cases:
        usual, large = measure(size), measure(10 * size)
        time, memory = large.seconds / usual.seconds, large.megabytes / usual.megabytes
        costs = f"{size}: {usual.cost()}", f"{10 * size}: {large.cost()}"
        row(what, *costs, f"{time:.0f}×", f"{memory:.1f}×")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument(
        "--fandango-seconds", type=float, default=40, help="default: 40"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if "nautilus" in args.only:
            against_nautilus(Path(folder))
        if "fandango" in args.only:
            against_fandango(args.fandango_seconds)
        if "start" in args.only:
            start_and_memory()
        if "growth" in args.only:
            growth(Path(folder))


if __name__ == "__main__":
    main()
