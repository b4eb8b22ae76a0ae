"""The faults found in old releases, as Markdown."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from .catalog import Target, digest
from .causes import MEMORY, STACK, TIMEOUT, cause, condition
from .fuzzers import VENNFUZZ
from .report import (
    NONE,
    by_fuzzer,
    edges_cell,
    fault_cell,
    fuzzers_in,
    memory_cell,
    share_cell,
    table,
)
from .suites import Results, median_edges
from .trials import Result


def each_seed(counts: Iterable[int]) -> str:
    listed = list(counts)
    return f"{sum(listed)} ({', '.join(map(str, listed))})"


def distinct(runs: list[Result]) -> int:
    return len({name for run in runs for name in run.faults})


def summed(runs: list[Result]) -> int:
    return sum(len(run.faults) for run in runs)


def conditions(runs: list[Result]) -> int:
    return sum(len(set(map(condition, run.faults))) for run in runs)


def apart_cell(runs: list[Result]) -> str:
    names = [name for run in runs for name in run.apart]
    overflows = {name for name in names if name.startswith(STACK)}
    return f"{len(overflows)}, {names.count(TIMEOUT)}, {names.count(MEMORY)}"


def totals(results: Results) -> Iterator[str]:
    """Only of the fuzzers that have all their trials, since the others' sums would mislead."""
    whole = [
        fuzzer
        for fuzzer in fuzzers_in(results)
        if all(
            len(row.get(fuzzer, [])) == max(map(len, row.values()))
            for row in results.values()
        )
    ]
    peers = [fuzzer for fuzzer in whole if fuzzer.program != VENNFUZZ]

    def line(title: str, figures: list[float]) -> list[str]:
        best = max((figures[whole.index(peer)] for peer in peers), default=0)
        cells = (
            f"{figure:,.0f}"
            + (f" ({figure / best:.2f}x)" if best and fuzzer not in peers else "")
            for fuzzer, figure in zip(whole, figures, strict=True)
        )
        return [title, *cells]

    def over_targets(count: Callable[[list[Result]], int]) -> list[float]:
        return [sum(count(row[each]) for row in results.values()) for each in whole]

    rows = [
        line("Faults, summed over targets and seeds", over_targets(summed)),
        line("The same, each asserted condition once", over_targets(conditions)),
        line("Faults, each once whatever the seed", over_targets(distinct)),
    ]
    for target, row in results.items():
        edges = [median_edges(row[each]) for each in whole]
        rows.append(line(f"Edges of {target.name}", edges))
    if whole:
        yield table(["In all (against the best peer)", *map(str, whole)], rows)


def later_release(target: Target, inputs: set[bytes]) -> str:
    if not target.later:
        return "not checked"
    library = replace(target, name=target.later).library
    with tempfile.NamedTemporaryFile() as file:
        for text in sorted(inputs):
            Path(file.name).write_bytes(text)
            if (found := cause(library, Path(file.name))) and found.name != TIMEOUT:
                return code(found.name)
    return "gone"


def code(text: str) -> str:
    short = text if len(text) <= 110 else text[:109] + "…"
    return "`" + short.replace("|", "\\|").replace("`", "'") + "`"


def listing(results: Results, folder: Path) -> Iterator[str]:
    """Also writes each fault's shortest input into `folder`."""
    shutil.rmtree(folder, ignore_errors=True)
    for target, row in results.items():
        runs = [run for runs in row.values() for run in runs]
        (folder / target.name).mkdir(parents=True)
        rows = []
        for name in sorted({name for run in runs for name in run.faults}):
            inputs = {bytes.fromhex(r.inputs[name]) for r in runs if name in r.faults}
            file = folder / target.name / digest(name)[:8]
            file.write_bytes(min(sorted(inputs), key=len))
            times = (fault_cell(runs, name) for runs in row.values())
            rows.append([code(name), file.name, later_release(target, inputs), *times])
        if rows:
            yield table([target.name, "Input", "A later release", *map(str, row)], rows)


def report(results: Results, seconds: int, folder: Path) -> Iterator[str]:
    def speed(runs: list[Result]) -> str:
        return f"{sum(run.executions for run in runs) / len(runs) / seconds:,.0f}"

    def faults(runs: list[Result]) -> str:
        return each_seed(len(run.faults) for run in runs)

    yield from totals(results)
    yield by_fuzzer(results, "Faults (for each seed)", faults)
    yield by_fuzzer(results, "Edges: median (range)", edges_cell)
    title = "Apart: stack overflows, trials with a timeout, trials out of memory"
    yield by_fuzzer(results, title, apart_cell)
    yield by_fuzzer(results, "Executions a second", speed)
    yield by_fuzzer(results, "Time in the target", share_cell)
    yield by_fuzzer(results, "Peak memory, MB", memory_cell)
    yield (
        f"Seconds to each fault: median (range), or {NONE} if no trial found it."
        f" Its shortest input is in {folder}/."
    )
    yield from listing(results, folder)
