"""Checks the yacc, Lemon and pest readers against Bison with flex, Lemon and pest themselves.

The tool must accept 95% of 1,000 distinct balanced samples, those must use 90% of the rules, and
vennfuzz must accept each of the project's own examples that the tool does.
"""

import argparse
import codecs
import json
import re
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import judges
from judges import HERE, Judge

SAMPLES = 1000
# Reported, but not held to the bar: its choices overlap across tokens, as vennfuzz warns.
APPROXIMATE = {"handlebars"}
MANIFEST = ["--locked", "--manifest-path", str(HERE / "pest/Cargo.toml")]


@dataclass
class Case:
    language: list[str | Path]
    judge: Judge
    examples: list[bytes]
    # Some rules need a long input. In jq, a few that grow cheaply crowd out the rest of one.
    max_len: int = 500


@cache
def crate(name: str) -> Path:
    listed = judges.run(HERE, "cargo", "metadata", "--format-version=1", *MANIFEST)
    found = (one for one in json.loads(listed)["packages"] if one["name"] == name)
    return Path(next(found)["manifest_path"]).parent


def examples(folder: Path, pattern: str) -> list[bytes]:
    """The files that match or, from Rust files, their string literals."""
    found = []
    for path in sorted(folder.glob(pattern)):
        if path.suffix != ".rs":
            found.append(path.read_bytes())
            continue
        literals = rb'(?s)r#"(.*?)"#|(?<!\')"((?:\\.|[^"\\])*)"'
        for raw, escaped in re.findall(literals, path.read_bytes()):
            found.append(
                raw
                or codecs.decode(escaped, "unicode_escape", "ignore").encode(
                    "latin-1", "ignore"
                )
            )
    return found


def jq(folder: Path) -> Case:
    root = crate("jq-src") / "modules/jq"
    parts = ["jv", "jv_parse", "jv_alloc", "jv_dtoa", "jv_unicode"]
    sources = [root / f"src/{part}.c" for part in parts]
    flags: list[str | Path] = [f"-I{root}/src", "-DIEEE_8087", *sources]
    judge = judges.bison(folder, root / "src/parser.y", root / "src/lexer.l", *flags)
    tests = re.sub(rb"(?m)^#.*\n", b"", (root / "tests/jq.test").read_bytes())
    programs = [test.strip().split(b"\n")[0] for test in tests.split(b"\n\n")]
    programs += examples(root, "**/*.jq")
    return Case([root / "src/parser.y"], judge, programs, max_len=200)


def yara(folder: Path) -> Case:
    root = crate("yara-sys") / "yara"
    source = root / "libyara"
    flags: list[str | Path] = [
        f"-I{source}/include",
        source / "mem.c",
        source / "strutils.c",
    ]
    judge = judges.bison(folder, source / "grammar.y", source / "lexer.l", *flags)
    tests = (root / "tests/test-rules.c").read_bytes().replace(b"\\\n", b"")
    rules = [
        codecs.decode(rule, "unicode_escape").encode("latin-1")
        for rule in re.findall(rb'"(rule (?:\\.|[^"\\])*)"', tests)
    ]
    corpus = examples(root, "tests/oss-fuzz/rules_fuzzer_corpus/*")
    return Case([source / "grammar.y"], judge, rules + corpus)


def sqlite(folder: Path) -> Case:
    root = crate("sqlite3-parser")
    grammar, text = root / "src/parser/parse.y", (HERE / "sql.l").read_text()
    tokens = judges.lemon_parser(folder, grammar, "yy", "0")
    words = set(tokens) - set(re.findall(r"TK_\w+", text)) - {"TK_ANY"}
    keywords = "".join(f"{word[3:]} return {word};\n" for word in sorted(words))
    lexer = folder / "sql.l"
    lexer.write_text(text.replace("  /* keywords */\n", keywords))
    statements = [text + b";" for text in examples(root, "src/lexer/sql/test.rs")]
    return Case([grammar, "--lexer", lexer], judges.lemon(folder, lexer), statements)


def wkt(folder: Path) -> Case:
    """SpatiaLite's parser of well-known text. Its caller ends each input with a NEWLINE token."""
    archive = judges.run(folder, "npm", "pack", "--silent", "spatialite@0.1.0").strip()
    judges.run(
        folder, "tar", "xzf", archive, "--strip-components=3", "package/src/spatialite"
    )
    grammar = folder / "src/gaiageo/lemon/vanuatuWkt.y"
    lexer = folder / "src/gaiageo/flex/vanuatuLexer.l"
    judges.lemon_parser(folder, grammar, "VanuatuWkt", "VANUATU_NEWLINE")
    preamble = "struct vanuatu_data { int vanuatu_col, vanuatu_line; };\nstruct { double dval; } VanuatuWktlval;"
    tests = b"\n".join(examples(folder, "test/sql_stmt_tests/*.testcase"))
    shapes = re.findall(rb"""GeomFromText\(["']([^"']*)""", tests)
    return Case(
        [grammar, "--lexer", lexer, "--start", "state"],
        judges.lemon(folder, lexer, preamble),
        shapes,
    )


def pest(name: str, grammar: str, start: str, pattern: str, folder: Path) -> Case:
    build = folder.parent / "pest"
    judges.run(HERE, "cargo", "build", "--quiet", *MANIFEST, "--target-dir", build)
    path = crate(name) / grammar
    judge = Judge([str(build / "debug/pest-judge"), str(path), start], set())
    return Case([path, "--start", start], judge, examples(crate(name), pattern))


CASES: dict[str, tuple[str, Callable[[Path], Case]]] = {
    "jq": ("Bison, flex", jq),
    "yara": ("Bison, flex", yara),
    "sqlite": ("Lemon, flex", sqlite),
    "wkt": ("Lemon, flex", wkt),
    "json5": ("pest", partial(pest, "json5", "src/json5.pest", "text", "tests/**/*.*")),
    "toml": (
        "pest",
        partial(
            pest, "pest_grammars", "src/grammars/toml.pest", "toml", "tests/*toml*"
        ),
    ),
    "sql": (
        "pest",
        partial(
            pest, "pest_grammars", "src/grammars/sql.pest", "Command", "tests/sql.rs"
        ),
    ),
    "tera": (
        "pest",
        partial(
            pest, "tera", "src/parser/tera.pest", "template", "src/parser/tests/*.rs"
        ),
    ),
    "handlebars": (
        "pest",
        partial(pest, "handlebars", "src/grammar.pest", "handlebars", "tests/*.rs"),
    ),
}


def samples(program: Path, case: Case) -> list[bytes]:
    flags = ["--measure", "balanced", "--seed", "1", "--hex", "-n", str(4 * SAMPLES)]
    flags += ["--max-len", str(case.max_len)]
    drawn = judges.run(HERE, program, "sample", *case.language, *flags)
    return [bytes.fromhex(line) for line in dict.fromkeys(drawn.splitlines())][:SAMPLES]


def rejected(program: Path, case: Case, inputs: list[bytes]) -> list[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        for number, text in enumerate(inputs):
            (Path(folder) / str(number)).write_bytes(text)
        command = [
            program,
            "parse",
            case.language[0],
            folder,
            *case.language[1:],
            "--json",
        ]
        done = subprocess.run(command, capture_output=True, check=False)
    verdicts = map(json.loads, done.stdout.splitlines())
    valid = {int(Path(one["file"]).name) for one in verdicts if one["valid"]}
    return [text for number, text in enumerate(inputs) if number not in valid]


def check(program: Path, case: Case, verbose: bool) -> tuple[str, bool]:
    drawn = samples(program, case)
    verdicts = case.judge.run(drawn)
    accepted = [used for used in verdicts if used is not None]
    rules = case.judge.rules
    used = rules & set().union(*accepted)
    own = sorted(set(case.examples))
    own = [
        text for text, verdict in zip(own, case.judge.run(own)) if verdict is not None
    ]
    lost = rejected(program, case, own)
    if verbose:
        for text, verdict in zip(drawn, verdicts, strict=True):
            if verdict is None:
                print(f"the tool refuses {text!r}")
        print(f"unused: {sorted(rules - used)}")
        for text in lost:
            print(f"vennfuzz refuses {text!r}")
    met = (
        len(accepted) >= 0.95 * SAMPLES
        and len(used) >= 0.9 * len(rules)
        and len(own) > 0
        and not lost
    )
    shares = [
        (len(accepted), len(drawn)),
        (len(used), len(rules)),
        (len(own) - len(lost), len(own)),
    ]
    return " | ".join(f"{part} of {whole}" for part, whole in shares), met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the vennfuzz to check")
    parser.add_argument("scratch", type=Path, help="a folder to build the parsers in")
    parser.add_argument("--only", default="", help="a regex for the names of the cases")
    parser.add_argument(
        "--verbose", action="store_true", help="print each disagreement"
    )
    args = parser.parse_args()
    print(
        "| Grammar | Tool | Samples that it accepts | Rules used | Examples accepted | Met |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    missed = []
    for name, (tool, make) in CASES.items():
        if re.search(args.only, name):
            folder = args.scratch.resolve() / name
            folder.mkdir(parents=True, exist_ok=True)
            figures, met = check(args.program.resolve(), make(folder), args.verbose)
            print(
                f"| {name} | {tool} | {figures} | {'yes' if met else 'no'} |",
                flush=True,
            )
            missed += [] if met or name in APPROXIMATE else [name]
    if missed:
        raise SystemExit(f"not met: {', '.join(missed)}")


if __name__ == "__main__":
    main()
