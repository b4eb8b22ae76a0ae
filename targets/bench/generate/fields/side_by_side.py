"""Distinct valid inputs a second, and rule paths, beside Fandango. Prints Markdown.

Each program runs whole, start-up included, and its time is its CPU time. The checks here decide
what is valid. A path is a name, number or bracket with the two brackets that enclose it.
"""

import argparse
import os
import re
import subprocess
import tempfile
import threading
import zlib
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).parent
VENNFUZZ = os.environ.get("VENNFUZZ", "target/release/vennfuzz")
FANDANGO = os.environ.get("FANDANGO", "target/peers/fandango/bin/fandango")
DECLARATION = r"\$([a-z]+);"


def body_of_length(text: str) -> str | None:
    size, _, body = text.partition(":")
    return body if size == str(len(body)) else None


def body_of_checksum(text: str) -> str | None:
    body, _, crc = text.partition("#")
    return body if crc == str(zlib.crc32(body.encode())) else None


def body_of_names(text: str) -> str | None:
    declared, body = re.findall(DECLARATION, text), re.sub(DECLARATION, "", text)
    known = set(re.findall("[a-z]+", body)) <= set(declared)
    return body if declared and known else None


# For each task, what gives the nested part of an input if the input is valid.
TASKS: dict[str, Callable[[str], str | None]] = {
    "length": body_of_length,
    "checksum": body_of_checksum,
    "names": body_of_names,
}


def paths(body: str) -> set[str]:
    found, around = set(), ""
    for token in re.findall(r"[a-z]+|[0-9]+|[][{}]", body):
        if token in "]}":
            around = around[:-1]
            continue
        kind = "a" if token.isalpha() else "0" if token.isdigit() else token
        found.add(around[-2:] + kind)
        around += token if token in "[{" else ""
    return found


def run(command: list[str], seconds: float) -> tuple[list[str], float]:
    """The whole lines that a command prints before it ends or is stopped, and its CPU time."""
    quiet = {"PYTHONUNBUFFERED": "1", "FANDANGO_DISABLE_UPDATE_CHECK": "1"}
    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen(
            command, stdout=output, stderr=subprocess.DEVNULL, env=os.environ | quiet
        )
        timer = threading.Timer(seconds, child.kill)
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode > 0:
            raise SystemExit(f"{' '.join(command)} failed")
        output.seek(0)
        return output.read().decode().split("\n")[:-1], usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="for each run")
    parser.add_argument("--inputs", default="200000", help="that vennfuzz is asked for")
    parser.add_argument("--fandango-inputs", default="2000")
    args = parser.parse_args()
    print("| Task | Tool | Distinct valid inputs | CPU s | A second | Paths | Ratio |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for task, body_of in TASKS.items():
        theirs = [FANDANGO, "fuzz", "-f", str(HERE / f"{task}.fan"), "--random-seed=1"]
        ours = [VENNFUZZ, "sample", str(HERE / "tasks.yaml"), "--start", task]
        commands = {
            "Fandango": [*theirs, "-n", args.fandango_inputs],
            "vennfuzz": [*ours, "-n", args.inputs, "--measure=balanced", "--seed=1"],
        }
        rates = []
        for tool, command in commands.items():
            lines, seconds = run(command, args.seconds)
            bodies = [body for line in set(lines) if (body := body_of(line))]
            covered = len(set().union(*map(paths, bodies)))
            rates.append(len(bodies) / seconds)
            ratio = f"{rates[-1] / rates[0]:,.0f}×" if rates[0] else "Fandango has none"
            cells = f"{len(bodies):,} | {seconds:.1f} | {rates[-1]:,.1f} | {covered}"
            print(f"| {task} | {tool} | {cells} | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
