"""Which trials make up each part of the benchmark."""

from dataclasses import dataclass
from pathlib import Path
from statistics import median

from .catalog import FAULTY, PARSERS, Target
from .fuzzers import VENNFUZZ, Fuzzer
from .trials import Result, Trial

SUITES = ["coverage", "faults", "long", "ablation"]
OURS = Fuzzer(VENNFUZZ)

# The results so far. Targets and fuzzers that have none are left out.
Results = dict[Target, dict[Fuzzer, list[Result]]]


def collect(trials: list[Trial]) -> Results:
    results: Results = {}
    for trial in trials:
        if result := trial.stored():
            by_fuzzer = results.setdefault(trial.target, {})
            by_fuzzer.setdefault(trial.fuzzer, []).append(result)
    return results


def median_edges(runs: list[Result]) -> float:
    return median(run.edges for run in runs)


def best_peer(by_fuzzer: dict[Fuzzer, list[Result]]) -> Fuzzer | None:
    peers = (fuzzer for fuzzer in by_fuzzer if fuzzer.program != VENNFUZZ)
    return max(peers, key=lambda peer: median_edges(by_fuzzer[peer]), default=None)


@dataclass
class Benchmark:
    targets: list[Target]
    fuzzers: list[Fuzzer]
    trials: int
    seconds: int
    long_seconds: int
    vennfuzz: Path

    def grid(self, targets: list[Target], fuzzers: list[Fuzzer]) -> list[Trial]:
        """Round by round, so that a run which is stopped is still balanced."""
        return [
            Trial(target, fuzzer, self.seconds, number, self.vennfuzz)
            for number in range(1, self.trials + 1)
            for target in targets
            if target in self.targets
            for fuzzer in fuzzers
        ]

    def suite(self, name: str) -> list[Trial]:
        """`long` pits vennfuzz against the best peer in the stored `coverage` trials."""
        coverage = self.grid(PARSERS, self.fuzzers)
        if name == "coverage":
            return coverage
        if name == "faults":
            return self.grid(FAULTY, self.fuzzers)
        if name == "long":
            return [
                Trial(target, fuzzer, self.long_seconds, 1, self.vennfuzz)
                for target, by_fuzzer in collect(coverage).items()
                if (peer := best_peer(by_fuzzer))
                for fuzzer in (OURS, peer)
            ]
        return self.ablation()

    def ablation(self) -> list[Trial]:
        """Some families are there for faults that add no edge, so the planted ones count too."""
        targets = [*PARSERS, FAULTY[0]]
        families = dict.fromkeys(
            family
            for by_fuzzer in collect(self.grid(targets, [OURS])).values()
            for family in by_fuzzer[OURS][0].families
        )
        flags = [("--steer", "off"), ("--steer", "fixed")]
        flags += [("--no-family", family) for family in families]
        return self.grid(targets, [OURS, *(Fuzzer(VENNFUZZ, each) for each in flags)])
