"""How each fuzzer is started. Each leaves queue/ and crashes/, with files named as by AFL++."""

import shlex
import shutil
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from .catalog import PARSERS, PEER, WORK, Target, digest, loading, prepared

VENNFUZZ = "vennfuzz"
PEERS = ["nautilus", "gramatron", "grimoire", "afl++", "grammarinator"]
GRAMMARINATOR = Path("target/peers/grammarinator/installed")
FEED = Path("targets/peers/grammarinator_feed.py")

AFL_SETTINGS = {
    "AFL_FAST_CAL": "1",
    "AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES": "1",
    "AFL_NO_AFFINITY": "1",
    "AFL_NO_UI": "1",
    "AFL_SKIP_CPUFREQ": "1",
}

Command = list[Path | str]


@dataclass(frozen=True)
class Launch:
    """A pipeline. The contents of each `Path` in it are part of a trial's identity."""

    commands: list[Command]
    environment: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Fuzzer:
    """A program, with any flags beyond the benchmark's own."""

    program: str
    flags: tuple[str, ...] = ()
    # A build of vennfuzz other than the benchmark's own.
    build: Path | None = None

    @staticmethod
    def parse(text: str) -> "Fuzzer":
        program, *flags = shlex.split(text) or [""]
        if "/" in program and Path(program).is_file():
            return Fuzzer(VENNFUZZ, tuple(flags), Path(program).resolve())
        if program not in [VENNFUZZ, *PEERS]:
            raise ValueError(text)
        return Fuzzer(program, tuple(flags))

    def __str__(self) -> str:
        name = self.program
        if self.build:
            name = str(self.build) if self.build.name == VENNFUZZ else self.build.name
        return shlex.join([name, *self.flags]).replace("'afl++'", "afl++")

    def needs(self, target: Target) -> list[Path]:
        """The make goals that it needs besides the target and the peers' runner."""
        if self.program == "afl++":
            return [target.afl_build("afl"), target.afl_build("cmplog")]
        return [GRAMMARINATOR] if self.program == "grammarinator" else []

    def launch(self, target: Target, vennfuzz: Path, common: list[str]) -> Launch:
        """`common` has -o, -V and -s, which all of them take."""
        inputs, flags = prepared(target), [*common, *self.flags]
        seeds, plan = str(inputs / "seeds"), inputs / "plan.json"
        if self.program == VENNFUZZ:
            # Faults are to be found from the grammar alone.
            flags += ["-i", seeds] if target in PARSERS else []
            # An older build may not read today's bundled grammars, so it uses its own.
            is_bundled = self.build and target.grammar.parent == Path("grammars")
            grammar = target.grammar.stem if is_bundled else target.grammar
            fuzz: Command = [frozen(self.build or vennfuzz), "fuzz", grammar]
            return Launch([[*fuzz, "--json", *flags, "--", target.library]])
        if self.program == "afl++":
            flags += ["-i", seeds, "-t", "50", "-G", "4096", "-l", "2"]
            afl: Command = [Path(shutil.which("afl-fuzz") or "afl-fuzz"), *flags]
            afl += ["-x", inputs / "words.dict", "-c", target.afl_build("cmplog")]
            compared = target.afl_build("afl.dict")
            if compared.exists() and compared.stat().st_size:
                afl += ["-x", compared]
            return Launch([[*afl, "--", target.afl_build("afl")]], AFL_SETTINGS)
        if self.program == "grammarinator":
            python = str(GRAMMARINATOR.parent / "bin/python")
            seed = flags[flags.index("-s") + 1]
            feed: Command = [PEER, "feed", target.library, *flags]
            return Launch([[python, FEED, plan, seed], feed], loading(target.library))
        given: Command = [plan]
        if self.program == "grimoire":
            given = ["-i", seeds, "-x", inputs / "words.dict"]
        # Assertions and sanitizers make every run several times slower.
        flags += ["-t", "25"] if target.old and "-t" not in flags else []
        peer: Command = [PEER, self.program, *given, target.library, *flags]
        return Launch([peer], loading(target.library))


@cache
def frozen(program: Path) -> Path:
    """A copy that a rebuild during a long run leaves alone."""
    copy = WORK / "builds" / digest(program) / VENNFUZZ
    if not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        draft = copy.with_suffix(".draft")
        shutil.copy(program, draft)
        draft.rename(copy)
    return copy
