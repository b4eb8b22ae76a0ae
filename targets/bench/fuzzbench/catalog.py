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
    # An old release, whose faults are not known beforehand.
    old: bool = False
    # The target that is a later release of it, built with the same checks.
    later: str | None = None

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


def _old(name: str, grammar: str, later: str | None = None) -> Target:
    harness = Path("targets", name.split("-")[0], "harness.c")
    return Target(name, Path(grammar), harness, old=True, later=later)


TUNING = [
    _old("lua-5.4.0", "grammars/lua.yaml", "lua-later"),
    _old("sqlite-3.31.0", "grammars/sql.yaml", "sqlite-later"),
    _old("duktape", "targets/duktape/javascript.yaml"),
]
# No default of vennfuzz may be chosen by how it does on these.
HELD_OUT = [
    _old("lua-5.4.4", "grammars/lua.yaml", "lua-later"),
    _old("sqlite-3.30.1", "grammars/sql.yaml", "sqlite-later"),
    _old("mruby", "targets/mruby/ruby.yaml"),
]


@cache
def loading(library: Path) -> dict[str, str]:
    """The environment in which a program that has no sanitizer can load the library."""
    if b"__asan_init" not in library.read_bytes():
        return {}
    ask = ["clang", "-print-file-name=libclang_rt.asan-x86_64.so"]
    return {
        "LD_PRELOAD": subprocess.check_output(ask, text=True).strip(),
        "ASAN_OPTIONS": "abort_on_error=1:detect_leaks=0:symbolize=0"
        ":malloc_context_size=0:quarantine_size_mb=32",
    }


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
    key = digest(target.grammar, target.library, PREPARE)
    link = WORK / "inputs" / f"{target.name}-{key}.link"
    if not link.exists():
        link.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=link.parent) as scratch:
            draft = Path(scratch, "inputs")
            command = [PREPARE, target.grammar, target.library]
            # The planted program's strings describe its faults.
            if target not in FAULTY:
                command.append(Path(f"--harness={target.harness}"))
            seeds = "--seeds=1000" if target.old else "--seeds=100"
            subprocess.run([*command, seeds, "-o", draft], check=True)
            # Named by its contents, so a new build that prepares the same keeps the trials.
            files = sorted(path for path in draft.rglob("*") if path.is_file())
            folder = link.with_name(f"{target.name}-{digest(*files)}")
            if not folder.exists():
                draft.rename(folder)
            link.unlink(missing_ok=True)
            link.symlink_to(folder.name)
    return link.parent / link.readlink()
