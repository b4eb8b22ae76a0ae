"""One run of one fuzzer on one target: running it, measuring it and storing the result."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from . import process
from .catalog import PARSERS, PEER, WORK, Target, digest, fault_name, loading, prepared
from .causes import cause
from .fuzzers import VENNFUZZ, Fuzzer
from .process import TrialError

# Raise it when a result's fields or their meaning change.
VERSION = "1"
# Time for starting and stopping, after which a fuzzer counts as stuck.
GRACE_SECONDS = 300
# Each may take a second to confirm.
REPLAYED_HANGS = 10


def scratch_space() -> Path:
    """In memory where there is room, so that the disk slows nobody."""
    memory = Path("/dev/shm")
    roomy = memory.is_dir() and shutil.disk_usage(memory).free > 2 << 30
    return memory if roomy else WORK.resolve()


@dataclass
class Result:
    # Seconds, executions and edges, at each file that added an edge.
    curve: list[tuple[float, int, int]]
    # The second at which each fault was first saved.
    faults: dict[str, float]
    executions: int
    target_share: float | None
    peak_memory: int
    core_share: float
    families: list[str]
    # For an old release: stack overflows, timeouts and lack of memory, which are not in `faults`.
    apart: dict[str, float] = field(default_factory=dict)
    # The shortest input for each of both kinds, in hex.
    inputs: dict[str, str] = field(default_factory=dict)

    @property
    def edges(self) -> int:
        return self.curve[-1][2] if self.curve else 0


@dataclass(frozen=True)
class Trial:
    target: Target
    fuzzer: Fuzzer
    seconds: int
    number: int
    vennfuzz: Path

    def __str__(self) -> str:
        return f"{self.target.name}, {self.fuzzer}, {self.seconds} s, #{self.number}"

    def flags(self, output: str) -> list[str]:
        return ["-o", output, "-V", str(self.seconds), "-s", str(self.number)]

    @cached_property
    def path(self) -> Path:
        """Named after the commands and all that they read, so no stale result is found."""
        launch = self.fuzzer.launch(self.target, self.vennfuzz, self.flags("OUT"))
        parts = [part for command in launch.commands for part in command]
        key = digest(VERSION, self.target.library, repr(launch.environment), *parts)
        name = f"{self.fuzzer.program}-{self.seconds}s-{self.number}-{key}.json"
        return WORK / "trials" / self.target.name / name

    def stored(self) -> Result | None:
        if not self.path.exists():
            return None
        return Result(**json.loads(self.path.read_text()))

    def run(self, core: int, keep: bool) -> Result:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory("-trial", dir=scratch_space()) as scratch:
            folder = Path(scratch)
            flags = self.flags(str(folder / "out"))
            launch = self.fuzzer.launch(self.target, self.vennfuzz, flags)
            usage = process.run(launch, core, self.seconds + GRACE_SECONDS, folder)
            # vennfuzz exits with 1 when it has saved a crash.
            if not 0 <= usage.status <= (self.fuzzer.program == VENNFUZZ):
                said = (folder / "stdout").read_bytes() + (
                    folder / "stderr"
                ).read_bytes()
                ending = said[-800:].decode(errors="replace")
                raise TrialError(f"exit status {usage.status}:\n{ending}")
            result = self.measure(folder, usage)
            draft = self.path.with_suffix(".draft")
            draft.write_text(json.dumps(asdict(result)))
            draft.rename(self.path)
            if keep:
                shutil.copytree(folder, self.path.with_suffix(""), dirs_exist_ok=True)
        return result

    def measure(self, folder: Path, usage: process.Usage) -> Result:
        out = folder / "out"
        instance = out / "default" if (out / "default").exists() else out
        seeds = sorted((prepared(self.target) / "seeds").iterdir())
        # Generators cannot take seeds, so everyone is credited with them.
        files = [(0.0, 0, seed) for seed in seeds if self.target in PARSERS]
        files += self.saved(instance / "queue")
        curve: list[tuple[float, int, int]] = []
        for (second, runs, _), line in zip(files, self.replay(files), strict=True):
            if not curve or line["edges"] > curve[-1][2]:
                curve.append((second, runs, line["edges"]))
        summary = self.summary(folder, instance)
        result = Result(
            curve=curve,
            faults={},
            executions=int(summary["executions"]),
            target_share=summary.get("target_share"),
            peak_memory=max(usage.peak_memory, int(summary.get("peak_memory", 0))),
            core_share=usage.core_share,
            families=[each["family"] for each in summary.get("families", [])],
        )
        crashes = self.saved(instance / "crashes")
        if self.target.old:
            hangs = self.saved(instance / "hangs")[:REPLAYED_HANGS]
            self.confirm(sorted(crashes + hangs), result)
            return result
        for (second, _, _), line in zip(crashes, self.replay(crashes), strict=True):
            if line.get("fault") == "crash":
                result.faults.setdefault(fault_name(line["stderr"]), second)
        return result

    def confirm(self, files: list[tuple[float, int, Path]], result: Result) -> None:
        for second, _, path in files:
            if found := cause(self.target.library, path):
                kind = result.apart if found.apart else result.faults
                kind.setdefault(found.name, second)
                text = path.read_bytes().hex()
                known = result.inputs.get(found.name, text)
                result.inputs[found.name] = min(known, text, key=len)

    def saved(self, folder: Path) -> list[tuple[float, int, Path]]:
        """The files saved in time, in order, with the seconds and executions so far."""
        files = []
        for path in folder.glob("id:*"):
            when = re.search(r",time:(\d+),execs:(\d+)", path.name)
            if not when:
                raise TrialError(f"the name {path.name} gives no time")
            files.append((int(when[1]) / 1000, int(when[2]), path))
        return sorted(file for file in files if file[0] <= self.seconds)

    def replay(self, files: list[tuple[float, int, Path]]) -> list[dict[str, Any]]:
        done = subprocess.run(
            [PEER, "cover", self.target.library],
            input="".join(f"{path}\n" for _, _, path in files),
            capture_output=True,
            text=True,
            check=False,
            env=os.environ | loading(self.target.library) | {"RUST_BACKTRACE": "0"},
        )
        if done.returncode != 0:
            raise TrialError(f"the replay failed: {done.stderr}")
        return [json.loads(line) for line in done.stdout.split("\n") if line]

    def summary(self, folder: Path, instance: Path) -> dict[str, Any]:
        if self.fuzzer.program != "afl++":
            return dict(json.loads((folder / "stdout").read_text()))
        stats = (instance / "fuzzer_stats").read_text()
        return {"executions": re.findall(r"execs_done\s*: (\d+)", stats)[0]}
