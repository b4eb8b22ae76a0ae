"""Benchmarks tmin --test beside afl-tmin and Picire, and shrinking of 1 MB files.

Run it with `make bench-reduce`.
"""

import argparse
import random
import shlex
import tempfile
from pathlib import Path

from corpora import FAULTS, Bench, Fault, afl_tmin, lua_fault, lua_filler, run, table

MEGABYTE = 1_000_000
MORE_FAULTS = [
    lua_fault(
        "a computed width",
        ["base = 16", "label = pad('x' .. 'y', base * base + 1)"],
        'pad("",256)',
    ),
    lua_fault(
        "inside a function",
        ["function show(value)\n  return dump({ value })\nend", "show({ 1, 2 })"],
        "dump{{}}",
    ),
    lua_fault(
        "through an alias",
        ["first = { 1, 2, 3 }", "second = first", "equal = same(first, second)"],
        "a={}same(a,a)",
    ),
    lua_fault(
        "in a late round",
        ["for step = 250, 260 do\n  if step % 2 == 0 then pad('a', step) end\nend"],
        'pad("",256)',
    ),
]


def reducers(bench: Bench, picire: Path, fault: Fault) -> list[object]:
    """Bytes left and runs spent by each tool. All count any crash, as afl-tmin does."""
    target, folder = bench.targets / fault.target, bench.fresh().parent
    crash, test, log = folder / "crash", folder / "test.sh", folder / "log"
    crash.write_text(fault.buried())
    test.write_text(
        f"#!/bin/sh\necho >> {shlex.quote(str(log))}\n"
        f'{shlex.quote(str(target))} "$1" > /dev/null 2>&1\ntest $? -gt 128\n'
    )
    test.chmod(0o755)

    def spent(result: Path) -> str:
        runs = log.stat().st_size
        log.unlink()
        return f"{result.stat().st_size} in {runs}"

    cells: list[object] = [fault.name]
    for grammar in [[fault.grammar], []]:
        ours = bench.fresh()
        run(bench.vennfuzz, "tmin", *grammar, "-i", crash, "-o", ours, "--test", test)
        cells.append(spent(ours))
    theirs = bench.fresh()
    runs = afl_tmin(crash, theirs, target)
    cells.append(f"{theirs.stat().st_size} in {runs}")
    theirs = bench.fresh()
    run(picire, "-q", "-i", crash, "--test", test, "-o", theirs, "--atom", "both",
        "--cache", "content", "--encoding", "ascii")  # fmt: skip
    return [*cells, spent(theirs / crash.name)]


def large(bench: Bench) -> None:
    inputs = bench.fresh()
    inputs.mkdir()
    for number, fault in enumerate(MORE_FAULTS + FAULTS[:1]):
        rng = random.Random(number)
        lines = [lua_filler(rng) for _ in range(MEGABYTE // 50)]
        lines[len(lines) // 2] = f"if false then {' '.join(fault.parts)} end"
        (inputs / str(number)).write_text("\n".join(lines))
    rows: list[list[object]] = []
    for flags in [[], ["--grammar", "lua"]]:
        ran = run(bench.vennfuzz, "cmin", "-i", inputs, "-o", bench.fresh(), "--shrink",
                  "--json", *flags, "--", bench.targets / "lua.so")  # fmt: skip
        sizes = [ran.json()["bytes_before"], ran.json()["bytes"]]
        rows.append([" ".join(["cmin --shrink", *flags]), *sizes, f"{ran.seconds:.1f}"])
    table("Five large Lua files", ["", "Bytes before", "After", "Seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vennfuzz", type=Path)
    parser.add_argument("picire", type=Path)
    parser.add_argument("parts", nargs="*", default=["large", "peers"])
    args = parser.parse_args()
    built = Path("target").resolve()
    with tempfile.TemporaryDirectory(dir=built) as scratch:
        bench = Bench(args.vennfuzz, built / "targets", built, Path(scratch))
        if "large" in args.parts:
            large(bench)
        if "peers" in args.parts:
            head = ["Fault", "tmin --test", "With no grammar", "afl-tmin", "Picire"]
            rows = [reducers(bench, args.picire, f) for f in FAULTS + MORE_FAULTS]
            table("Bytes left, in so many runs", head, rows)


if __name__ == "__main__":
    main()
