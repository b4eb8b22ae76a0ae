"""Gives vennfuzz's samples to each language's real parser, and prints how many it takes."""

import argparse
import csv
import io
import json
import pkgutil
import re
import sqlite3
import subprocess
import tempfile
import tomllib
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any
from xml.parsers import expat

HERE = Path(__file__).parent


@dataclass
class Case:
    """`judge` raises an exception for an input that it refuses."""

    name: str
    peer: str
    language: list[str]
    judge: Callable[[bytes], object]


def judge_sql(text: bytes) -> None:
    """Looks only for syntax errors. Any other error stops SQLite's parser early, so each
    statement is tried both with and without its table."""
    statement = ""
    for piece in text.decode().split(";"):
        statement += piece + ";"
        if sqlite3.complete_statement(statement):
            for schema in ["", "CREATE TABLE t(a, b)"] if statement.strip(" ;") else []:
                explain(schema, statement.strip())
            statement = ""


def explain(schema: str, statement: str) -> None:
    # A pragma takes effect even under EXPLAIN.
    def allow(action: int, *_: object) -> int:
        return (
            sqlite3.SQLITE_DENY
            if action == sqlite3.SQLITE_PRAGMA
            else sqlite3.SQLITE_OK
        )

    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(schema)
        database.set_authorizer(allow)
        try:
            database.execute(
                statement if statement.startswith("EXPLAIN") else f"EXPLAIN {statement}"
            )
        except sqlite3.Error as error:
            if re.search("syntax error|unrecognized|incomplete", str(error)):
                raise


def bundled() -> Iterator[Case]:
    lua = import_module("lupa.lua54").LuaRuntime(encoding=None)
    compile_lua = lua.eval("function(text) assert(load(text, '=', 't')) end")

    def judge_csv(text: bytes) -> object:
        return list(csv.reader(io.StringIO(text.decode(), newline=""), strict=True))

    yield Case("lua", "Lua 5.4", ["lua"], compile_lua)
    sql = ["sql", "--where", "table_name=t", "--where", "schema_name=main"]
    yield Case("sql", f"SQLite {sqlite3.sqlite_version}", sql, judge_sql)
    yield Case("json", "json", ["json"], json.loads)
    yield Case("toml", "tomllib", ["toml"], lambda text: tomllib.loads(text.decode()))
    yield Case(
        "xml", "expat", ["xml"], lambda text: expat.ParserCreate().Parse(text, True)
    )
    yield Case("regex", "re", ["regex"], lambda text: re.compile(text.decode()))
    yield Case("csv", "csv", ["csv"], judge_csv)
    uri = import_module("abnf.grammars.rfc3986").Rule("URI")
    yield Case("uri", "abnf", ["uri"], partial(judge_abnf, uri))


def judge_abnf(rule: Any, text: bytes) -> None:
    rule.parse_all(text.decode())


def abnf_cases(scratch: Path) -> Iterator[Case]:
    """Each RFC that the package ships, from the unused rule with the longest definition."""
    for found in pkgutil.iter_modules(import_module("abnf.grammars").__path__):
        rules = getattr(import_module(f"abnf.grammars.{found.name}"), "Rule", None)
        if not found.name.startswith("rfc") or rules is None:
            continue
        text = (
            rules.grammar
            if isinstance(rules.grammar, str)
            else "\n".join(rules.grammar)
        )
        path = scratch / f"{found.name}.abnf"
        path.write_text(text)
        for start in self_contained_rules(path)[:1]:
            language = [str(path), "--grammar-format", "abnf-unicode", "--start", start]
            yield Case(
                f"{found.name} {start}",
                "abnf",
                language,
                partial(judge_abnf, rules(start)),
            )


def self_contained_rules(path: Path) -> list[str]:
    """The rules that need no other RFC, those that reach the most rules first."""
    text = re.sub(
        r'%[si]?"[^"]*"|"[^"]*"|;.*|0<[^>]*>|%[xdb][\w.-]+', " ", path.read_text()
    )
    text = re.sub(r"<[^>]*>", " undefined-prose ", text)
    parts = re.split(r"(?m)^\s*([A-Za-z][\w-]*)\s*=/?", text.lower())
    uses: dict[str, set[str]] = {}
    for name, body in zip(parts[1::2], parts[2::2], strict=True):
        uses.setdefault(name, set()).update(re.findall(r"[a-z][\w-]*", body))
    core = (
        "alpha bit char cr crlf ctl digit dquote hexdig htab lf lwsp octet sp vchar wsp"
    )
    sizes = {}
    for name in uses:
        reached = {name}
        while (
            more := {used for rule in reached for used in uses.get(rule, ())} - reached
        ):
            reached |= more
        if reached <= {*uses, *core.split()}:
            sizes[name] = len(reached)
    return sorted(sizes, key=lambda name: -sizes[name])


def judge_lark(parser: Any, text: bytes) -> None:
    parser.parse(text.decode())


def lark_cases() -> Iterator[Case]:
    lark = import_module("lark")
    shipped = Path(lark.__path__[0]) / "grammars"
    for path, start in [
        (shipped / "lark.lark", "start"),
        (shipped / "python.lark", "eval_input"),
        (HERE / "settings.lark", "start"),
    ]:
        parser = lark.Lark.open(str(path), start=start)
        yield Case(
            path.name,
            "lark",
            [str(path), "--start", start],
            partial(judge_lark, parser),
        )


def judge_tree(parser: Any, text: bytes) -> None:
    if parser.parse(text).root_node.has_error:
        raise ValueError("the tree has an error")


def tree_sitter_cases() -> Iterator[Case]:
    manifest = str(HERE / "tree-sitter/Cargo.toml")
    command = [
        "cargo",
        "metadata",
        "--format-version=1",
        "--locked",
        "--manifest-path",
        manifest,
    ]
    tree_sitter = import_module("tree_sitter")
    for package in json.loads(subprocess.check_output(command))["packages"]:
        path = Path(package["manifest_path"]).parent / "src/grammar.json"
        if path.exists():
            language = import_module(package["name"].replace("-", "_")).language()
            parser = tree_sitter.Parser(tree_sitter.Language(language))
            yield Case(
                package["name"], "tree-sitter", [str(path)], partial(judge_tree, parser)
            )


def refusals(case: Case, program: str, count: int, verbose: bool) -> Counter[str]:
    flags = ["--measure", "balanced", "--max-len", "200", "--seed", "1", "--hex"]
    command = [program, "sample", *case.language, "-n", str(count), *flags]
    drawn = subprocess.run(command, capture_output=True, text=True, check=False)
    if drawn.returncode != 0:
        return Counter({drawn.stderr.strip().splitlines()[-1]: count})
    reasons: Counter[str] = Counter()
    for text in map(bytes.fromhex, drawn.stdout.splitlines()):
        try:
            case.judge(text)
        except Exception as error:  # noqa: BLE001 - each peer has its own
            reason = (str(error) or type(error).__name__).splitlines()[0]
            reasons[re.sub(r"'.*'|\d+", "…", reason)[:60]] += 1
            if verbose:
                print(f"{case.name}: {reason}: {text!r}")
    return reasons


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the vennfuzz to check")
    parser.add_argument("-n", type=int, default=200, help="samples of each grammar")
    parser.add_argument("--only", default="", help="a regex for the names of the cases")
    parser.add_argument(
        "--verbose", action="store_true", help="print each refused input"
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print(
        "| Grammar | Parser | Accepted | Most common refusal |\n| --- | --- | --- | --- |"
    )
    with tempfile.TemporaryDirectory() as scratch:
        for cases in [
            bundled(),
            abnf_cases(Path(scratch)),
            lark_cases(),
            tree_sitter_cases(),
        ]:
            for case in (case for case in cases if re.search(args.only, case.name)):
                reasons = refusals(case, args.program, args.n, args.verbose)
                common = "".join(reason for reason, _ in reasons.most_common(1))
                share = f"{args.n - reasons.total()} of {args.n}"
                print(f"| {case.name} | {case.peer} | {share} | {common} |", flush=True)


if __name__ == "__main__":
    main()
