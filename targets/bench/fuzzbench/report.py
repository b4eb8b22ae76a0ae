"""The results as Markdown."""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import geometric_mean, median

from .catalog import PARSERS
from .fuzzers import Fuzzer
from .plots import plot
from .ranks import mann_whitney
from .suites import OURS, Results, best_peer, median_edges
from .trials import Result

NONE = "-"
ALPHA = 0.05


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def fuzzers_in(results: Results) -> list[Fuzzer]:
    return list(dict.fromkeys(each for row in results.values() for each in row))


def by_fuzzer(results: Results, title: str, cell: Callable[[list[Result]], str]) -> str:
    fuzzers = fuzzers_in(results)
    rows = (
        [target.name, *(cell(row[each]) if each in row else NONE for each in fuzzers)]
        for target, row in results.items()
    )
    return table([title, *map(str, fuzzers)], rows)


def edges_cell(runs: list[Result]) -> str:
    edges = [run.edges for run in runs]
    spread = f" ({min(edges):,} to {max(edges):,})" if len(runs) > 1 else ""
    return f"{median(edges):,.0f}{spread}"


def share_cell(runs: list[Result]) -> str:
    shares = [run.target_share for run in runs if run.target_share is not None]
    return f"{median(shares):.0%}" if shares else NONE


def memory_cell(runs: list[Result]) -> str:
    return f"{max(run.peak_memory for run in runs) / 1e6:,.0f}"


def p_value(ours: list[Result], theirs: list[Result]) -> float:
    return mann_whitney([run.edges for run in ours], [run.edges for run in theirs])


def seconds_to(run: Result, edges: float) -> float:
    return next((point[0] for point in run.curve if point[2] >= edges), math.inf)


def verdict(results: Results, seconds: int) -> Iterator[str]:
    rows, ratios = [], []
    for target, row in results.items():
        if OURS not in row or not (peer := best_peer(row)):
            continue
        goal = median_edges(row[peer])
        ratios.append(median_edges(row[OURS]) / goal)
        taken = median(seconds_to(run, goal) for run in row[OURS])
        reached = (
            f"{taken:.1f} s ({taken / seconds:.0%})" if taken <= seconds else "never"
        )
        p = f"{p_value(row[OURS], row[peer]):.3f}" if len(row[OURS]) > 1 else NONE
        rows.append([target.name, str(peer), f"{ratios[-1]:.2f}x", p, reached])
    if rows:
        rows.append(["geometric mean", "", f"{geometric_mean(ratios):.2f}x", "", ""])
        header = ["Target", "Best peer", "vennfuzz's edges to its", "p"]
        yield table([*header, "Time to reach its final edges"], rows)


def coverage(results: Results, seconds: int, folder: Path) -> Iterator[str]:
    def speed(runs: list[Result]) -> str:
        return f"{median(run.executions for run in runs) / seconds:,.0f}"

    yield by_fuzzer(results, "Edges: median (range)", edges_cell)
    yield from verdict(results, seconds)
    yield by_fuzzer(results, "Executions a second", speed)
    yield by_fuzzer(results, "Time in the target", share_cell)
    yield by_fuzzer(results, "Peak memory, MB", memory_cell)
    for target, row in results.items():
        name = f"{target.name}-{seconds}s.svg"
        series = {str(fuzzer): runs for fuzzer, runs in row.items()}
        (folder / name).write_text(plot(target.name, series, seconds))
        yield f"![Edges of {target.name} against time and executions]({name})"


def fault_cell(runs: list[Result], fault: str) -> str:
    times = [run.faults.get(fault, math.inf) for run in runs]
    found = [each for each in times if each < math.inf]
    if not found:
        return NONE
    if len(found) == len(runs):
        spread = f" ({min(found):.1f} to {max(found):.1f})" if len(runs) > 1 else ""
        return f"{median(found):.1f}{spread}"
    middle = f"{median(times):.1f}, " if median(times) < math.inf else ""
    return f"{middle}in {len(found)} of {len(runs)}"


def faults(results: Results) -> Iterator[str]:
    yield "Seconds to each fault: median (range). A dash means that no trial found it."
    for target, row in results.items():
        found = {name for runs in row.values() for run in runs for name in run.faults}
        rows = [
            [name, *(fault_cell(runs, name) for runs in row.values())]
            for name in dict.fromkeys([*target.faults(), *sorted(found)])
        ]
        rows.append(["faults found", *(f"{median_faults(r):g}" for r in row.values())])
        yield table([target.name, *map(str, row)], rows)


def median_faults(runs: list[Result]) -> float:
    return median(len(run.faults) for run in runs)


def ablation(results: Results) -> Iterator[str]:
    parsers = {t: row for t, row in results.items() if t in PARSERS and OURS in row}
    faulty = {t: row for t, row in results.items() if t not in PARSERS}
    rows = []
    for fuzzer in fuzzers_in(results):
        cells, ratios = [f"`{fuzzer}`"], []
        for row in parsers.values():
            if fuzzer not in row:
                cells.append(NONE)
                continue
            ratios.append(median_edges(row[fuzzer]) / median_edges(row[OURS]))
            mark = " \\*" if p_value(row[fuzzer], row[OURS]) < ALPHA else ""
            cells.append(f"{ratios[-1]:.3f}{mark}")
        whole = ratios and len(ratios) == len(parsers)
        cells.append(f"{geometric_mean(ratios):.3f}" if whole else NONE)
        for row in faulty.values():
            cells.append(f"{median_faults(row[fuzzer]):g}" if fuzzer in row else NONE)
        rows.append(cells)
    yield f"Median edges as a share of the defaults'. A star marks p < {ALPHA}."
    header = ["Variant", *(target.name for target in parsers), "Geometric mean"]
    yield table([*header, *(f"{target.name}: faults found" for target in faulty)], rows)
