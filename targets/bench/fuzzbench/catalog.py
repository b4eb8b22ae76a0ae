"""The targets, and where things are built. Paths are relative to the checkout."""

import hashlib
import re
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

WORK = Path("target/bench-fuzz")
PEER = Path("target/release/peer")
PREPARE = Path("target/release/peer-prepare")


@cache
def file_digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def digest(*parts: Path | str) -> str:
    """A short name for these texts and the contents of these files."""
    each = (
        file_digest(part) if isinstance(part, Path) else part.encode() + b"\0"
        for part in parts
    )
    return hashlib.sha256(b"".join(each)).hexdigest()[:12]


@dataclass(frozen=True)
class Target:
    name: str
    grammar: Path
    harness: Path

    @property
    def library(self) -> Path:
        return Path(f"target/targets/{self.name}.so")

    def afl_build(self, kind: str) -> Path:
        return Path(f"target/targets/{self.name}.{kind}")

    def faults(self) -> list[str]:
        """The faults that its source declares."""
        return re.findall(r'PLANTED\("([\w-]+)"', self.harness.read_text())


def _target(name: str, grammar: str, harness: str) -> Target:
    return Target(name, Path(grammar), Path("targets", harness))


PARSERS = [
    _target("lua", "grammars/lua.yaml", "lua/harness.c"),
    _target("sqlite", "grammars/sql.yaml", "sqlite/harness.c"),
    _target("json", "grammars/json.yaml", "peers/crates/fuzz_targets/json.rs"),
    _target("pcre2", "grammars/regex.yaml", "pcre2/harness.c"),
    _target("toml", "grammars/toml.yaml", "crates/fuzz_targets/toml.rs"),
    _target("xml", "grammars/xml.yaml", "crates/fuzz_targets/xml.rs"),
]
FAULTY = [
    _target("planted", "targets/planted/planted.yaml", "planted/planted.c"),
    _target(
        "old_regex", "grammars/regex.yaml", "peers/crates/fuzz_targets/old_regex.rs"
    ),
    _target("old_json", "grammars/json.yaml", "peers/crates/fuzz_targets/old_json.rs"),
]


def fault_name(stderr: str) -> str:
    """Tells faults apart by what they print."""
    if planted := re.search(r"planted fault: (\S+)", stderr):
        return planted[1]
    if panic := re.search(r"panicked at (?:\S*/src/)?(\S+?:\d+)", stderr):
        return f"panic at {panic[1]}"
    return "other crash"


@cache
def prepared(target: Target) -> Path:
    """The folder with the seeds, the peers' grammar and the dictionary."""
    sources = sorted(Path("targets/peers").glob("prepare/src/*.rs"))
    key = digest(target.grammar, target.library, *sources)
    folder = WORK / "inputs" / f"{target.name}-{key}"
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            draft = Path(scratch, "inputs")
            command = [PREPARE, target.grammar, target.library]
            # The planted program's strings describe its faults.
            if target in PARSERS:
                command.append(Path(f"--harness={target.harness}"))
            subprocess.run([*command, "-o", draft], check=True)
            draft.rename(folder)
    return folder
