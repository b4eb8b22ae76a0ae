"""Runs diff and conform on real parsers, and counts their findings for each cause.

The causes are regexes in comparing/causes.json, model-labelled from earlier findings. A finding
that none matches is listed, for you to read.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from harnesses import fetch

HERE = Path("targets/comparing")
WORK = Path("target/comparing")
HEADERS = {
    "rapidjson": "rapidjson-dev",
    "picojson": "picojson-dev",
    "tomlpp": "libtomlplusplus-dev",
    "cpptoml": "libcpptoml-dev",
}
PYTHON = [sys.executable, "-Sc"]
SCRIPTS = {
    "python": [*PYTHON, "import json, sys; json.loads(sys.stdin.buffer.read())"],
    "node": ["node", "-e", "JSON.parse(fs.readFileSync(0, 'utf8'))"],
    "ruby": ["ruby", "--disable-gems", "-rjson", "-e", "JSON.parse(STDIN.read)"],
    "tomllib": [*PYTHON, "import sys, tomllib; tomllib.load(sys.stdin.buffer)"],
}
DIFFS = {
    "json": ("json", ["rapidjson", "picojson", "cjson"]),
    "scripts": ("json", ["python", "node", "ruby"]),
    "toml": ("toml", ["tomlpp", "cpptoml"]),
}
PARTS = [*DIFFS, "self", "conform"]


def target(program: str, name: str) -> list[str]:
    if name in SCRIPTS:
        return SCRIPTS[name]
    library = WORK / f"{name}.so"
    if not library.exists():
        if name in HEADERS:
            get = ["apt-get", "download", "-qq", HEADERS[name]]
            subprocess.run(get, cwd=WORK, check=True)
            package = next(WORK.glob(f"{HEADERS[name]}_*.deb"))
            subprocess.run(["dpkg", "-x", package, WORK], check=True)
            sources = [HERE / f"{name}.cc"]
            flags = [f"-I{WORK}/usr/include", "-std=c++17"]
        else:
            root = fetch(name)
            sources, flags = [HERE / "cjson.c", root / "cJSON.c"], [f"-I{root}"]
        build = [program, "build", *map(str, sources), "-o", str(library)]
        subprocess.run([*build, "--", "-O1", "-DNDEBUG", "-w", *flags], check=True)
    return [str(library)]


def run(words: list[str], name: str, targets: list[list[str]]) -> Any:
    out = WORK / "out" / name
    shutil.rmtree(out, ignore_errors=True)
    line = [*words, "-o", str(out), "--json", "--", *targets[0]]
    line += [word for other in targets[1:] for word in ["--vs", *other]]
    ran = subprocess.run(line, capture_output=True, text=True, check=False)
    if ran.returncode not in (0, 1):
        sys.exit(ran.stderr)
    out.with_suffix(".json").write_text(ran.stdout)
    return json.loads(ran.stdout)


def tabulate(part: str, findings: list[tuple[str, bytes]]) -> None:
    """A finding is its outcomes' first letters and its bytes, which a cause matches with a space between."""
    causes = json.loads((HERE / "causes.json").read_text()).get(part, {})
    found = defaultdict(list)
    for outcomes, text in findings:
        line = f"{outcomes} {text.decode('latin-1')}"
        matching = (name for name in causes if re.search(causes[name], line, re.DOTALL))
        found[next(matching, None)].append(f"{outcomes} {repr(text[:40])[2:-1]}")
    unlabelled = found.pop(None, [])
    within = sum(len(own) <= 2 for own in found.values())
    print(f"{len(findings)} findings, {len(unlabelled)} of them unlabelled; ", end="")
    print(f"{within} of {len(found)} causes have at most two")
    for name, own in sorted(found.items(), key=lambda item: -len(item[1])):
        print(f"  {len(own):2}  {name}:  {'   '.join(own)}")
    for line in unlabelled:
        print(f"   ?  {line}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("parts", nargs="*", help=f"some of {' '.join(PARTS)}")
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--seed", default="1")
    args = parser.parse_intermixed_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    WORK.mkdir(parents=True, exist_ok=True)

    def diff(name: str, grammar: str, names: list[str], seconds: int) -> Any:
        words = [args.program, "diff", grammar, "-s", args.seed, "-V", str(seconds)]
        return run(words, name, [target(args.program, own) for own in names])

    for part in args.parts or PARTS:
        print(f"\n{part}: ", end="", flush=True)
        if part in DIFFS:
            summary = diff(part, *DIFFS[part], args.seconds)
            print(f"{' vs '.join(DIFFS[part][1])}, {summary['executions']} inputs")
            differences = summary["differences"]
            outcomes = ["".join(o[0] for o in own["outcomes"]) for own in differences]
            texts = [Path(own["file"]).read_bytes() for own in differences]
            tabulate(part, list(zip(outcomes, texts)))
        elif part == "self":
            print("each parser against a copy of itself")
            for grammar, names in (DIFFS["json"], DIFFS["toml"]):
                for name in names:
                    # Under another name, or they would be taken to be one program.
                    (library,) = target(args.program, name)
                    shutil.copy(library, WORK / f"{name}-copy.so")
                    pair, seconds = [name, f"{name}-copy"], max(1, args.seconds // 12)
                    summary = diff(name, grammar, pair, seconds)
                    counts = (len(summary[key]) for key in ("differences", "unstable"))
                    print(f"  {name}: {summary['executions']} inputs, ", end="")
                    print("{} differences, {} unstable".format(*counts))
        else:
            words = [args.program, "conform", "toml", "-s", args.seed]
            report = run(words, part, [SCRIPTS["tomllib"]])
            print(f"tomllib, {report['executions']} runs")
            files = [own["file"] for own in report["groups"]]
            folder = WORK / "out" / part
            tabulate(part, [(own[0], (folder / own).read_bytes()) for own in files])


if __name__ == "__main__":
    main()
