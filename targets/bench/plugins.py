"""Runs libFuzzer and AFL++ from one small seed, with and without the plug-in, and prints Markdown.

Each trial is stored as it ends. Run the command again to go on after Ctrl-C.
docs/figures.md has the method.
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
import time
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import median

from fuzzbench import process
from fuzzbench.catalog import PARSERS, PEER, WORK, Target, digest
from fuzzbench.fuzzers import AFL_SETTINGS, Launch
from fuzzbench.report import table
from fuzzbench.running import CORES, exit_with, make, positive, say, side_by_side
from fuzzbench.trials import GRACE_SECONDS, scratch_space

PLUGIN = Path("target/release/libvennfuzz_mutator.so")
SEEDS = {"lua": "print(1)", "sqlite": "SELECT 1;"}
HOSTS = ["libfuzzer", "afl++"]


@dataclass(frozen=True)
class Trial:
    target: Target
    host: str
    plugin: Path | None
    seconds: int
    seed: int

    @property
    def program(self) -> Path:
        kind = "libfuzzer-plugin" if self.plugin else "libfuzzer"
        return self.target.afl_build("afl" if self.host == "afl++" else kind)

    @property
    def path(self) -> Path:
        used = [self.plugin, self.target.grammar] if self.plugin else []
        key = digest(self.program, self.target.library, *used)
        name = f"{self.host}-{self.seconds}s-{self.seed}-{key}.json"
        return WORK / "plugin-trials" / self.target.name / name

    def settings(self) -> dict[str, str]:
        if not self.plugin:
            return AFL_SETTINGS
        return AFL_SETTINGS | {
            "VENNFUZZ_GRAMMAR": str(self.target.grammar),
            "AFL_CUSTOM_MUTATOR_LIBRARY": str(self.plugin.resolve()),
            "LD_LIBRARY_PATH": str(self.plugin.resolve().parent),
        }

    def fuzz(self, command: list[str], core: int, folder: Path) -> tuple[int, str]:
        """The exit status, and what it printed."""
        launch = Launch([[*command]], self.settings())
        status = process.run(launch, core, self.seconds + GRACE_SECONDS, folder).status
        said = (folder / "stdout").read_bytes() + (folder / "stderr").read_bytes()
        return status, said.decode(errors="replace")

    def afl(self, core: int, folder: Path) -> tuple[list[Path], int]:
        flags = f"-V {self.seconds} -s {self.seed} -t 50 -G 4096".split()
        folders = ["-i", str(folder / "corpus"), "-o", str(folder / "out")]
        command = ["afl-fuzz", *flags, *folders, "--", str(self.program)]
        status, said = self.fuzz(command, core, folder)
        if status != 0:
            raise process.TrialError(said[-800:])
        stats = (folder / "out/default/fuzzer_stats").read_text()
        runs = int(re.findall(r"execs_done\s*: (\d+)", stats)[0])
        return sorted((folder / "out/default/queue").glob("id:*")), runs

    def libfuzzer(self, core: int, folder: Path) -> tuple[list[Path], int]:
        """A crash or a hang ends libFuzzer, so it is started again until the time is up."""
        end, runs, starts = time.monotonic() + self.seconds, 0, 0
        while (left := round(end - time.monotonic())) > 0:
            flags = (
                f"-max_total_time={left} -seed={1000 * self.seed + starts} -timeout=1"
            )
            command = [str(self.program), *flags.split(), "-print_final_stats=1"]
            command += [f"-artifact_prefix={folder}/", str(folder / "corpus")]
            _, said = self.fuzz(command, core, folder)
            counted = re.search(r"number_of_executed_units: (\d+)", said)
            if not counted or ("mutating with" in said) != bool(self.plugin):
                raise process.TrialError(said[-800:])
            runs, starts = runs + int(counted[1]), starts + 1
        return sorted((folder / "corpus").iterdir()), runs

    def run(self, core: int) -> None:
        with tempfile.TemporaryDirectory("-trial", dir=scratch_space()) as scratch:
            folder = Path(scratch)
            (folder / "corpus").mkdir()
            (folder / "corpus/seed").write_text(SEEDS[self.target.name])
            host = self.afl if self.host == "afl++" else self.libfuzzer
            files, runs = host(core, folder)
            names = "".join(f"{file}\n" for file in files)
            cover: list[Path | str] = [PEER, "cover", self.target.library]
            lines = subprocess.check_output(cover, input=names, text=True)
        edges = json.loads(lines.strip().split("\n")[-1])["edges"]
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_text(json.dumps({"edges": edges, "runs": runs}))
        name = self.host + (" with the plug-in" if self.plugin else "")
        say(f"{self.target.name}, {name}, #{self.seed}: {edges:,} edges, {runs:,} runs")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--targets", nargs="+", choices=SEEDS, default=list(SEEDS))
    add("--hosts", nargs="+", choices=HOSTS, default=HOSTS)
    add("--seconds", type=positive, default=60, help="default: 60")
    add("--seeds", nargs="+", type=positive, default=[1, 2, 3], help="default: 1 2 3")
    add("--jobs", type=int, choices=range(1, len(CORES) + 1), default=len(CORES))
    add("--plugin", type=lambda path: Path(path).resolve(), help="another build")
    add("--no-build", action="store_true", help="use the programs as they are")
    return parser.parse_args()


def row(trials: list[Trial]) -> list[str]:
    """For the trials of one host on one target."""
    cells, middles, speeds = [trials[0].target.name, trials[0].host], [], []
    for with_plugin in False, True:
        chosen = (each for each in trials if bool(each.plugin) == with_plugin)
        results = [json.loads(each.path.read_text()) for each in chosen]
        edges = [result["edges"] for result in results]
        middles.append(median(edges))
        cells.append(f"{median(edges):,.0f} ({min(edges):,} to {max(edges):,})")
        speeds.append(median(result["runs"] for result in results) / trials[0].seconds)
    return [*cells, f"{middles[1] / middles[0]:.2f}x", *(f"{s:,.0f}" for s in speeds)]


def main() -> int:
    args = arguments()
    os.chdir(Path(__file__).resolve().parents[2])
    targets = [target for target in PARSERS if target.name in args.targets]
    pairs = list(product(targets, dict.fromkeys(args.hosts)))
    trials = [
        Trial(target, host, plugin, args.seconds, seed)
        for seed in dict.fromkeys(args.seeds)
        for target, host in pairs
        for plugin in (None, args.plugin or PLUGIN)
    ]
    if not args.no_build:
        programs = dict.fromkeys(trial.program for trial in trials)
        make([PEER, PLUGIN, *(target.library for target in targets), *programs])
    WORK.mkdir(parents=True, exist_ok=True)
    try:
        missing = [trial for trial in trials if not trial.path.exists()]
        side_by_side(Trial.run, missing, args.jobs)
    except process.TrialError as error:
        say(f"a trial failed: {error}")
        return 1
    header = ["Target", "Host", "Edges alone", "With the plug-in", "Ratio"]
    rows = (row([t for t in trials if (t.target, t.host) == pair]) for pair in pairs)
    print(table([*header, "Runs a second alone", "With it"], rows))
    return 0


if __name__ == "__main__":
    exit_with(main)
