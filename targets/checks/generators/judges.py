"""Builds each tool's parser for a grammar. Actions are taken out, so only syntax is judged."""

import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
# What may hold a brace that does not count.
OPAQUE = r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])'"""


@dataclass
class Judge:
    command: list[str]
    # Rules that no accepted input can use are left out. pest's judge lists its own.
    rules: set[str]

    def run(self, inputs: list[bytes]) -> list[set[str] | None]:
        """For each input, the rules that it used, or None if it was refused."""
        lines = "".join(text.hex() + "\n" for text in inputs).encode()
        done = subprocess.run(
            self.command, input=lines, capture_output=True, check=True
        )
        trace = done.stderr.decode(errors="replace")
        self.rules |= set(re.findall(r"(?m)^Rule (\w+)$", trace))
        parts = re.split(r"(?m)^Verdict ([01])$", trace)
        used = r"(?m)^(?:Reducing stack by rule|Reduce) (\w+)"
        return [
            set(re.findall(used, part)) if verdict == "1" else None
            for part, verdict in zip(parts[:-1:2], parts[1::2], strict=True)
        ]


def without_code(text: str, stand_in: str) -> str:
    """With comments dropped, and `stand_in` in place of each block in braces."""
    kept, depth = [], 0
    for piece in re.split(f"({OPAQUE}|[{{}}])", text, flags=re.DOTALL):
        if piece == "{" and depth == 0:
            kept.append(stand_in)
        depth += piece == "{"
        if depth == 0 and not piece.startswith(("/*", "//")):
            kept.append(piece)
        depth -= piece == "}"
    return "".join(kept)


def run(folder: Path, *command: str | Path) -> str:
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise SystemExit(f"{command[0]} failed in {folder}:\n{done.stderr}")
    return done.stdout


def link(folder: Path, *arguments: str | Path) -> list[str]:
    flags = ["-w", "-I.", f"-I{HERE}", "-ffunction-sections", "-Wl,--gc-sections"]
    run(
        folder,
        "gcc",
        *flags,
        HERE / "judge.c",
        "parser.c",
        "lexer.c",
        *arguments,
        "-lm",
    )
    return [str(folder / "a.out")]


def bison(folder: Path, grammar: Path, lexer: Path, *arguments: str | Path) -> Judge:
    """The header named after `folder` joins the parser to the scanner."""
    head, rules, *_ = re.split(r"(?m)^%%", grammar.read_text())
    head = re.sub(r"(?s)%\{.*?%\}|%destructor\s*\{.*?\}\s*(?:<\w+>|\w+)\s*\n", "", head)
    text = f'%{{\n#include "{folder.name}.h"\n%}}\n{head}%%{without_code(rules, "{}")}'
    (folder / "parser.y").write_text(text)
    header = f"--header={grammar.stem}.h"
    run(folder, "bison", "-Wnone", "-t", "-v", header, "-o", "parser.c", "parser.y")
    copy = re.sub(r'(?m)^%option outfile=".*"', "", lexer.read_text())
    (folder / "lexer.l").write_text(copy)
    run(folder, "flex", "-w", "--header-file=lexer.h", "-o", "lexer.c", "lexer.l")
    report = (folder / "parser.output").read_text().split("Terminals, with rules")[0]
    listed = re.findall(r"(?m)^ +(\d+) +(\S+:|\|)(.*)", report.split("Grammar\n")[1])
    usable = {
        number
        for number, name, body in listed
        if name[0] not in "$@" and "error" not in body.split()
    }
    return Judge(link(folder, *arguments), usable)


def lemon_parser(folder: Path, grammar: Path, prefix: str, last: str) -> list[str]:
    """Writes `parser.c`, and gives the tokens. `last` is fed at the end of each input."""
    text = without_code(run(folder, "lemon", "-E", grammar), '""')
    kept = "left|right|nonassoc|token|fallback|wildcard|token_class"
    text = re.sub(r'%(?:type|destructor)\s+\w+\s*"[^"]*"|\(\w+\)', "", text)
    text = re.sub(rf'%(?!(?:{kept}|token_prefix)\b)\w+\s*(?:"[^"]*"|\w+)', "", text)
    glue = (
        f'#include "parser.h"\n#define SCAN(name) {prefix}##name\n#define LAST {last}'
    )
    settings = "%stack_size 9999\n%syntax_error { refused = 1; }"
    text = f'%include {{\n{glue}\n#include "lemon.h"\n}}\n{settings}\n{text}'
    (folder / "parser.y").write_text(text.replace('""', ""))
    # Without -c, rules that have no action may be left out of the trace.
    run(folder, "lemon", "-c", "parser.y")
    return re.findall(r"#define (\w+)", (folder / "parser.h").read_text())


def lemon(folder: Path, lexer: Path, preamble: str = "") -> Judge:
    (folder / "preamble.h").write_text(f'#include "parser.h"\n{preamble}\n')
    run(folder, "flex", "-w", "-o", "scanner.c", lexer)
    (folder / "lexer.c").write_text('#include "preamble.h"\n#include "scanner.c"\n')
    rules = re.findall(r'/\* +(\d+) \*/ "\w+ ::=', (folder / "parser.c").read_text())
    return Judge(link(folder), set(rules))
