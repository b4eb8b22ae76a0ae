"""Runs inside the harness's Python, once it has called atheris.Fuzz."""

from __future__ import annotations

import faulthandler
import gc
import json
import os
import sys
import traceback
from types import CodeType, FunctionType, TracebackType

# The interpreter and Atheris are on every stack, and are never where a fault is.
RUNTIME = ("/libpython", "/lib-dynload/", "/atheris/", "/libffi", "_with_fuzzer.so")
# So many calls tell which function recurses, and leave room for the exception's name.
MOST_CALLS = 60
SHORTEST, LONGEST = 2, 64


def instrumented() -> list[FunctionType]:
    functions = (item for item in gc.get_objects() if type(item) is FunctionType)
    marked = [item for item in functions if "_trace_branch" in item.__code__.co_names]
    return sorted(
        marked, key=lambda item: (item.__code__.co_filename, item.__qualname__)
    )


def constants(functions: list[FunctionType]) -> list[str]:
    """The short strings in the functions, and in the tables of their modules."""
    pending: list[object] = [function.__code__ for function in functions]
    for function in functions:
        pending += map(function.__globals__.get, function.__code__.co_names)
    found: dict[bytes, None] = {}
    visited: set[int] = set()
    for item in pending:
        if id(item) in visited:
            continue
        visited.add(id(item))
        if type(item) is str:
            found[item.encode(errors="replace")] = None
        elif type(item) is bytes:
            found[item] = None
        elif type(item) is CodeType:
            pending += item.co_consts
        elif type(item) in (tuple, list, set, frozenset, dict):
            pending += list(item)  # type: ignore[call-overload]
    return [
        text.decode("latin-1") for text in found if SHORTEST <= len(text) <= LONGEST
    ]


def placement(path: str, start: int, end: int, counted: bool) -> dict[str, object]:
    span = {"start": start, "end": end}
    return {"path": path, "bias": start, "span": span, "instrumented": counted}


def libraries() -> list[dict[str, object]]:
    spans: dict[str, tuple[int, int]] = {}
    with open("/proc/self/maps", errors="replace") as maps:
        for line in maps:
            head, _, path = line.rstrip("\n").partition(" /")
            start, end = (int(digits, 16) for digits in head.split()[0].split("-"))
            if ".so" in path and not any(part in path for part in RUNTIME):
                spans[path] = (spans.get(path, (start, end))[0], end)
    return [placement("/" + path, *span, False) for path, span in spans.items()]


def prepare(map_len: int, edges: int, exchange: int, note: int, room: int) -> None:
    functions = instrumented()
    files = {function.__code__.co_filename: None for function in functions}
    sources = [placement(file, 0, 0, True) for file in files if os.path.isfile(file)]
    strings = constants(functions)
    survey = {"map_len": map_len, "edges": edges, "modules": libraries() + sources}
    while (
        len(text := json.dumps({**survey, "strings": strings}).encode()) > room
        and strings
    ):
        del strings[len(strings) // 2 :]
    os.pwrite(exchange, len(text).to_bytes(4, sys.byteorder) + text[:room], note)

    # Atheris reports an exception on the process's stdout. The harness's own goes on being dropped.
    sys.stdout = open(os.dup(1), "w", errors="replace")  # noqa: SIM115
    os.dup2(2, 1)
    format_calls = traceback.format_tb

    def last_calls(tb: TracebackType | None, limit: int | None = None) -> list[str]:
        return format_calls(tb, limit or -MOST_CALLS)

    traceback.format_tb = last_calls
    faulthandler.disable()
    faulthandler.enable(2, all_threads=False)
    # A worker's collector then leaves the host's objects alone, and copies none of their pages.
    gc.freeze()
