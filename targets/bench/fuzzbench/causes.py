"""Confirms a crash by running it again in a new process, and names its cause."""

import os
import re
import signal
import subprocess
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .catalog import loading
from .process import TrialError

REPLAY = Path("target/targets/replay")
ASSERTION = "assertion "
TIMEOUT, MEMORY, STACK = "timeout", "out of memory", "stack overflow"
# So that the replay's own handler sees them, and tells a full stack from a wild pointer.
NO_SIGNALS = ":handle_segv=0:handle_sigbus=0:handle_sigfpe=0:use_sigaltstack=0"


@dataclass(frozen=True)
class Cause:
    name: str
    # Whether it only ran out of stack, time or memory.
    apart: bool = False


def cause(library: Path, file: Path) -> Cause | None:
    """None if the run finishes."""
    settings = dict(loading(library))
    settings["ASAN_OPTIONS"] = settings.get("ASAN_OPTIONS", "") + NO_SIGNALS
    done = subprocess.run(
        [REPLAY, library, file],
        capture_output=True,
        check=False,
        env=os.environ | settings,
    )
    stderr = done.stderr.decode(errors="replace")
    if done.returncode == 0:
        return None
    if not (last := re.search(r"^replay: (\w+)(.*)\n\Z", stderr, re.MULTILINE)):
        if done.returncode < 0:
            return Cause(f"{signal.Signals(-done.returncode).name}, with no stack")
        raise TrialError(f"the replay failed: {stderr}")
    if failed := assertion(stderr):
        return Cause(failed)
    if last[1] == "timeout":
        return Cause(TIMEOUT, apart=True)
    return by_stack(last[1], stderr, functions(library, tuple(last[2].split())))


def assertion(stderr: str) -> str | None:
    """One for each line of the source.

    >>> assertion("x: a/lgc.c:7: void f(int): Assertion `n > 0' failed.")
    'assertion at lgc.c:7: n > 0'
    >>> assertion("assertion failed: (a) >= (1) (duk_api.c:33)")
    'assertion at duk_api.c:33: (a) >= (1)'
    """
    forms = [
        r"(?P<place>[\w.-]+:\d+): .*?: Assertion `(?P<test>.*)' failed",
        r"assertion failed: (?P<test>.*) \((?P<place>[\w.-]+:\d+)\)",
    ]
    found = next(filter(None, (re.search(form, stderr) for form in forms)), None)
    return f"{ASSERTION}at {found['place']}: {found['test']}" if found else None


def by_stack(ending: str, stderr: str, stack: list[str]) -> Cause:
    """One for each kind and innermost function, since a fault is reached in many ways.

    >>> by_stack("6", "ERROR: AddressSanitizer: heap-use-after-free on", ["f", "g"]).name
    'heap-use-after-free in f'
    >>> by_stack("stack", "", ["leaf", "g", "f", "g", "f", "g"])
    Cause(name='stack overflow in f', apart=True)
    """
    report = re.search(r"ERROR: AddressSanitizer: (?:attempting )?([\w-]+)", stderr)
    exhausted = ["requested", "allocator", "out", "calloc"]
    if ending == "memory" or (report and report[1] in exhausted):
        return Cause(MEMORY, apart=True)
    if ending == "stack":
        # The same cycle has the same name wherever in it the stack ran out.
        calls = Counter(stack)
        most = max(calls.values(), default=0)
        cycle = (name for name, count in calls.items() if 2 * count > most)
        return Cause(f"{STACK} in {min(cycle, default='?')}", apart=True)
    kind = report[1] if report else signal.Signals(int(ending)).name
    return Cause(f"{kind} in {stack[0] if stack else '?'}")


def condition(name: str) -> str:
    """The same for assertions that test the same thing on different lines.

    >>> condition("assertion at lgc.c:7: n > 0"), condition("SIGSEGV in f")
    ('n > 0', 'SIGSEGV in f')
    """
    return name.split(": ", 1)[1] if name.startswith(ASSERTION) else name


@cache
def functions(library: Path, offsets: tuple[str, ...]) -> list[str]:
    lines = subprocess.check_output(
        ["llvm-symbolizer", "--output-style=GNU", f"--obj={library}"],
        input="".join(f"{offset}\n" for offset in offsets),
        text=True,
    )
    return lines.splitlines()[::2]
