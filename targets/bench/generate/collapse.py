"""Draws the shares of distinct inputs and of rules used under each measure, as an SVG file."""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

VENNFUZZ = os.environ.get("VENNFUZZ", "target/release/vennfuzz")
GRAMMARS = ["json", "lua", "sql"]
MEASURES = ["ancestral", "uniform", "derivations", "balanced"]
INPUTS = 2000
# A rule counts as used if this share of the inputs use it.
COMMON = 0.01
BAR, ROW, MARGIN, GAP = 220, 20, 140, 70


@dataclass
class Shares:
    grammar: str
    measure: str
    distinct: float
    rules: float


def vennfuzz(*words: str) -> bytes:
    return subprocess.run([VENNFUZZ, *words], check=True, capture_output=True).stdout


def shares(grammar: str, measure: str, rules: int) -> Shares:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--measure", measure, "--seed", "1", "-o", folder]
        vennfuzz("sample", grammar, "-n", str(INPUTS), *flags)
        distinct = {path.read_bytes() for path in Path(folder).iterdir()}
        parses = vennfuzz("parse", grammar, folder, "--tree", "--json").splitlines()
    users: Counter[str] = Counter()
    for line in parses:
        users.update(
            {node["rule"] for node in json.loads(line)["tree"] if "rule" in node}
        )
    used = sum(count >= COMMON * INPUTS for count in users.values())
    return Shares(grammar, measure, len(distinct) / INPUTS, used / rules)


def picture(results: list[Shares]) -> str:
    parts = []
    columns = [MARGIN, MARGIN + BAR + GAP]
    for x, title in zip(
        columns, ["Distinct inputs", f"Rules used by {COMMON:.0%} of inputs"]
    ):
        parts.append(f'<text x="{x}" y="22" font-weight="bold">{title}</text>')
    y = 24
    for result in results:
        if result.measure == MEASURES[0]:
            y += ROW // 2
            parts.append(
                f'<text x="10" y="{y + 12}" font-weight="bold">{result.grammar}</text>'
            )
        parts.append(f'<text x="{MARGIN - 8}" y="{y + 12}" text-anchor="end">')
        parts.append(f"{result.measure}</text>")
        colour = "#1f6fb2" if result.measure == "balanced" else "#9aa5b1"
        for x, share in zip(columns, [result.distinct, result.rules]):
            for width, fill in [(BAR, "#eef1f4"), (round(BAR * share), colour)]:
                parts.append(
                    f'<rect x="{x}" y="{y}" width="{width}" height="15" fill="{fill}"/>'
                )
            parts.append(f'<text x="{x + BAR + 6}" y="{y + 12}">{share:.0%}</text>')
        y += ROW
    size = f'width="{columns[1] + BAR + 50}" height="{y + 8}"'
    style = 'font-family="sans-serif" font-size="13"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>'
    return "\n".join([head, f'<rect {size} fill="white"/>', *parts, "</svg>\n"])


def main() -> None:
    results: list[Shares] = []
    for grammar in GRAMMARS:
        rules = json.loads(vennfuzz("check", grammar, "--json"))["rules"]
        results.extend(shares(grammar, measure, rules) for measure in MEASURES)
    Path(sys.argv[1]).write_text(picture(results))
    print(
        "| Grammar | Measure | Distinct inputs | Rules used |\n| --- | --- | --- | --- |"
    )
    for one in results:
        print(
            f"| {one.grammar} | {one.measure} | {one.distinct:.0%} | {one.rules:.0%} |"
        )


if __name__ == "__main__":
    main()
