"""The Mann-Whitney test."""

from collections import Counter
from collections.abc import Sequence


def mann_whitney(ours: Sequence[float], theirs: Sequence[float]) -> float:
    """The exact two-sided p-value, with tied values sharing their ranks.

    >>> mann_whitney([6, 7, 8, 9, 10], [1, 2, 3, 4, 5]) == 2 / 252
    True
    >>> mann_whitney([1, 2, 4], [3, 5, 6])
    0.2
    >>> mann_whitney([1, 1], [1, 1, 1])
    1.0
    """
    pooled = sorted([*ours, *theirs])

    def centred_rank(value: float) -> int:
        """Twice its distance from the middle rank, which is a whole number."""
        return 2 * pooled.index(value) + pooled.count(value) - len(pooled)

    # How many subsets of each size have each sum of ranks.
    subsets = Counter({(0, 0): 1})
    for rank in map(centred_rank, pooled):
        for (size, total), ways in list(subsets.items()):
            if size < len(ours):
                subsets[size + 1, total + rank] += ways
    sums = [(abs(t), ways) for (size, t), ways in subsets.items() if size == len(ours)]
    observed = abs(sum(map(centred_rank, ours)))
    extreme = sum(ways for total, ways in sums if total >= observed)
    return extreme / sum(ways for _, ways in sums)
