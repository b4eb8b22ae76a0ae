"""Runs Grammarinator on a plan, and writes its inputs to stdout as `peer feed` reads them.

Usage: python grammarinator_feed.py PLAN SEED, with a Python that has Grammarinator.
"""

import importlib
import json
import random
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

# Each input is drawn within one of these depths, above the least that the grammar needs.
DEPTHS = (6, 10, 16, 24)
MOST_TOKENS = 100


def symbol_text(symbol: dict[str, Any]) -> str:
    """Bytes are written as the first 256 code points."""
    if "text" in symbol:
        escaped = "".join(f"\\u{byte:04x}" for byte in symbol["text"])
        return f"'{escaped}'" if escaped else ""
    return f"r{symbol['rule']}" if "rule" in symbol else f"L{symbol['lexeme']}"


def antlr_grammar(plan: dict[str, Any]) -> str:
    """Grammarinator takes the value of a predicate as a weight."""
    lines = ["grammar Plan;", f"start : r{plan['start']} ;"]
    for rule, alternatives in enumerate(plan["rules"]):
        written = [
            f"{{{each['copies']}}}? " * (len(alternatives) > 1)
            + " ".join(map(symbol_text, each["symbols"]))
            for each in alternatives
        ]
        if written:
            lines.append(f"r{rule} : {' | '.join(written)} ;")
    for lexeme, pools in enumerate(plan["lexemes"]):
        if pools:
            lines.append(f"L{lexeme} : {{current.src = self.value({lexeme})}} ;")
    return "\n".join(lines)


def generator_class(plan: dict[str, Any]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        grammar = Path(folder, "Plan.g4")
        grammar.write_text(antlr_grammar(plan))
        process = [sys.executable, "-m", "grammarinator.process", "--quiet"]
        subprocess.run([*process, grammar, "-o", folder], check=True)
        sys.path.insert(0, folder)
        generator = importlib.import_module("PlanGenerator").PlanGenerator
    lexemes = [
        [pool["values"] for pool in pools for _ in range(pool["copies"])]
        for pools in plan["lexemes"]
    ]

    def value(_: object, lexeme: int) -> str:
        return bytes(random.choice(random.choice(lexemes[lexeme]))).decode("latin-1")

    generator.value = value
    return generator


def main() -> None:
    plan, seed = sys.argv[1:]
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    random.seed(int(seed))
    generator = generator_class(json.loads(Path(plan).read_text()))
    size = importlib.import_module("grammarinator.runtime").RuleSize
    least = generator._rule_sizes["start"]
    while True:
        limit = size(
            depth=least.depth + random.choice(DEPTHS),
            tokens=least.tokens + random.randint(1, MOST_TOKENS),
        )
        text = str(generator(limit=limit).start()).encode("latin-1")
        sys.stdout.buffer.write(len(text).to_bytes(4, "little") + text)


if __name__ == "__main__":
    main()
