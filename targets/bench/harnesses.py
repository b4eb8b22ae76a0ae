"""Runs real harnesses under vennfuzz and under libFuzzer or Atheris, and prints Markdown.

Both fuzzers' corpora are replayed through one build, so their edges can be compared.
"""

import argparse
import json
import re
import shutil
import subprocess
import tarfile
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

WORK = Path("target/harnesses").resolve()
PACKAGES = ["atheris==3.0.0", "sqlparse==0.6.1", "tomlkit==0.15.3"]


@dataclass
class Project:
    """A Debian source package whose harness wants a frame. Paths are globs within it."""

    package: str
    sources: list[str]
    includes: list[str]
    seeds: list[str]
    dictionary: str | None = None
    # Headers that its configure script would write, and the macros that matter in them.
    headers: dict[str, list[str]] = field(default_factory=dict)

    def flags(self, root: Path) -> list[str]:
        return ["-DHAVE_CONFIG_H", *(f"-I{root / folder}" for folder in self.includes)]


PROJECTS = [
    Project(
        "cjson",
        ["cJSON.c", "fuzzing/cjson_read_fuzzer.c"],
        [],
        ["fuzzing/inputs/*"],
        "fuzzing/json.dict",
    ),
    Project(
        "libjsoncpp",
        ["src/lib_json/*.cpp", "src/test_lib_json/fuzz.cpp"],
        ["include"],
        ["test/data/*.json"],
        "src/test_lib_json/fuzz.dict",
    ),
    Project(
        "jansson",
        ["src/*.c", "test/ossfuzz/json_load_dump_fuzzer.cc"],
        ["android", "src"],
        ["test/suites/*/*/input"],
        headers={"src/jansson_private_config.h": ["HAVE_STDINT_H", "HAVE_UNISTD_H"]},
    ),
]

# Each parser's module, its grammar and its call.
PARSERS = [
    ("tomlkit", "toml", "tomlkit.dumps(tomlkit.parse(text))"),
    ("sqlparse", "sql", "sqlparse.format(text, reindent=True)"),
]
# Every exception is caught, since Atheris would stop at the first.
HARNESS = """import sys, atheris
with atheris.instrument_imports(include=["{0}"]):
    import {0}
def test(data):
    try:
        text = data.decode()
        {1}
    except Exception:
        pass
atheris.Setup(sys.argv, test)
atheris.Fuzz()
"""


def run(
    *words: str | Path, cwd: Path | None = None, codes: tuple[int, ...] = (0,)
) -> str:
    """Returns its stdout, or its stderr if that is empty."""
    done = subprocess.run(
        words, cwd=cwd, capture_output=True, text=True, errors="replace", check=False
    )
    if done.returncode not in codes:
        raise SystemExit(
            f"{words[0]} exited with {done.returncode}:\n{done.stderr[-2000:]}"
        )
    return done.stdout or done.stderr


def fetch(package: str) -> Path:
    """Unpacks the upstream source, with a list of sources of our own so that the system's stays."""
    folder, lists = WORK / package, WORK / "apt"
    if not folder.exists():
        (lists / "partial").mkdir(parents=True, exist_ok=True)
        known = run(
            "apt-get",
            "indextargets",
            "--format",
            "$(REPO_URI) $(RELEASE)",
            "Origin: Debian",
        )
        # Not among the lists, where apt would delete it.
        sources = WORK / "sources.list"
        sources.write_text(f"deb-src {known.splitlines()[0]} main\n")
        settings = {"Etc::sourcelist": sources, "Etc::sourceparts": "/dev/null"}
        settings |= {"State::lists": lists, "Cache": lists}
        apt = [
            "apt-get",
            *(f"-oDir::{name}={value}" for name, value in settings.items()),
        ]
        run(*apt, "update")
        run(*apt, "source", "--download-only", package, cwd=WORK)
        with tarfile.open(next(WORK.glob(f"{package}_*.orig.tar.*z"))) as archive:
            archive.extractall(folder, filter="data")
    return next(folder.iterdir())


def matches(root: Path, patterns: list[str]) -> list[Path]:
    return [path for pattern in patterns for path in sorted(root.glob(pattern))]


def plain_name(name: str) -> str:
    """Without the file that llvm-cov puts before a static function, or a C++ harness's mangling."""
    name = name.split(":")[-1].split("(")[0]
    mangled = re.match(r"_ZL?(\d+)(.*)", name)
    return mangled[2][: int(mangled[1])] if mangled else name


@dataclass
class Bench:
    program: Path
    seconds: int
    seed: int
    only: list[str]

    def build(self, project: Project, *sanitizing: str) -> Path:
        root, library = (
            fetch(project.package),
            WORK / f"{project.package}{len(sanitizing)}.so",
        )
        for name, macros in project.headers.items():
            (root / name).write_text("".join(f"#define {each} 1\n" for each in macros))
        if not library.exists():
            sources = matches(root, project.sources)
            run(
                self.program,
                "build",
                *sources,
                "-o",
                library,
                *sanitizing,
                "--",
                *project.flags(root),
            )
        return library

    def fuzz(self, grammar: str, out: Path, *rest: str | Path) -> float:
        """Returns the runs in a second."""
        words = [
            "fuzz",
            grammar,
            "-o",
            str(out),
            "--json",
            f"-V{self.seconds}",
            f"-s{self.seed}",
        ]
        summary = json.loads(run(self.program, *words, *rest, codes=(0, 1)))
        return float(summary["executions_per_second"])

    def peer(self, corpus: Path, *command: str | Path) -> float:
        """Runs libFuzzer or Atheris, and returns the runs in a second."""
        flags = [
            f"-max_total_time={self.seconds}",
            f"-seed={self.seed}",
            "-print_final_stats=1",
        ]
        printed = run(*command, *flags, corpus, cwd=corpus.parent, codes=(0, 1, 77))
        return int(re.findall(r"executed_units: (\d+)", printed)[-1]) / self.seconds

    def edges(self, corpus: Path, *target: str | Path) -> int:
        replayed = run(
            self.program, "replay", corpus, "--json", "--", *target, codes=(0, 1)
        )
        return int(json.loads(replayed)["edges"])

    def projects(self) -> list[Project]:
        return [each for each in PROJECTS if not self.only or each.package in self.only]

    def frames(self, scratch: Path) -> None:
        print(
            "| Harness | vennfuzz: no seeds, no flags | libFuzzer: seeds and dictionary |"
        )
        print("| --- | --- | --- |")
        for project in self.projects():
            library, root = self.build(project), fetch(project.package)
            ours, theirs, peer = (
                scratch / f"{project.package}-{part}" for part in "abc"
            )
            self.fuzz("json", ours, "--", library)
            run("clang++", "-fsanitize=fuzzer", library, "-o", peer)
            theirs.mkdir()
            for number, seed in enumerate(matches(root, project.seeds)):
                shutil.copy(seed, theirs / str(number))
            words = [f"-dict={root / project.dictionary}"] if project.dictionary else []
            self.peer(theirs, peer, *words)
            counts = [
                self.edges(corpus, library)
                for corpus in (ours / "default/queue", theirs)
            ]
            print(f"| {project.package} | {counts[0]} | {counts[1]} |", flush=True)

    def leaks(self, scratch: Path) -> None:
        print(
            "| Harness | Runs a second | With `--leaks` | Cost |\n| --- | --- | --- | --- |"
        )
        for project in self.projects():
            library = self.build(project, "--sanitize", "address")
            plain = self.fuzz("json", scratch / f"{project.package}-a", "--", library)
            checked = self.fuzz(
                "json", scratch / f"{project.package}-b", "--leaks", "--", library
            )
            print(
                f"| {project.package} | {plain:.0f} | {checked:.0f} | {1 - checked / plain:.0%} |"
            )

    def coverage(self, scratch: Path) -> None:
        """Sets the functions that a campaign's queue enters beside those that llvm-cov counts."""
        print("| Harness | Functions | Entered | By llvm-cov | Only one has entered |")
        print("| --- | --- | --- | --- | --- |")
        # Functions are matched by name, which C++ has many spellings of.
        for project in [p for p in self.projects() if p.sources[0].endswith(".c")]:
            library, root = self.build(project), fetch(project.package)
            out = scratch / project.package
            run(
                self.program, "fuzz", "json", "-o", out, "-s1", "-E30000", "--", library
            )
            queue, peer, raw = (
                out / "default/queue",
                out / "peer",
                out / "default.profraw",
            )
            told = run(self.program, "coverage", queue, "--json", "--", library)
            ours = json.loads(told)["functions"]
            run("clang", "-fsanitize=fuzzer", "-fprofile-instr-generate", "-fcoverage-mapping",
                *project.flags(root),
                *matches(root, project.sources), "-o", peer)  # fmt: skip
            run(peer, *sorted(queue.iterdir()), cwd=out)
            run("llvm-profdata", "merge", raw, "-o", out / "merged")
            told = run("llvm-cov", "export", peer, f"-instr-profile={out / 'merged'}")
            theirs = json.loads(told)["data"][0]["functions"]
            entered = [
                {plain_name(each["name"]) for each in ours if each["reached"]},
                {plain_name(each["name"]) for each in theirs if each["count"]},
            ]
            odd = ", ".join(sorted(entered[0] ^ entered[1])) or "none"
            row = [project.package, len(ours), *map(len, entered), odd]
            print(f"| {' | '.join(map(str, row))} |", flush=True)

    def atheris(self, scratch: Path) -> None:
        python = WORK / "venv/bin/python"
        if not python.exists():
            run("python3", "-m", "venv", WORK / "venv")
        run(python, "-m", "pip", "install", *PACKAGES)
        print("| Parser | Runs a second | Atheris's | Edges | Atheris's |")
        print("| --- | --- | --- | --- | --- |")
        for module, grammar, call in PARSERS:
            if self.only and module not in self.only:
                continue
            harness, ours, theirs = (
                scratch / f"{module}-{part}" for part in ["h.py", "a", "b"]
            )
            harness.write_text(HARNESS.format(module, call))
            theirs.mkdir()
            speeds = (
                self.fuzz(grammar, ours, "--", python, harness),
                self.peer(theirs, python, harness),
            )
            counts = [
                self.edges(each, python, harness)
                for each in (ours / "default/queue", theirs)
            ]
            row = [module, *(f"{figure:.0f}" for figure in [*speeds, *counts])]
            print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["frames", "atheris", "leaks", "coverage"])
    parser.add_argument("--program", type=Path, required=True)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", action="append", default=[], metavar="NAME")
    options = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    bench = Bench(
        options.program.resolve(), options.seconds, options.seed, options.only
    )
    with tempfile.TemporaryDirectory() as scratch:
        getattr(bench, options.what)(Path(scratch))


if __name__ == "__main__":
    main()
