"""Find rows that are equal more often than their near copies make plausible.

patterns.py has the reasoning. Three faults are told apart: the whole file repeated, many rows
pasted a few times each, and one row pasted many times.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtrc, pdtrc

from dygraph.core.dataset import MISSING, Dataset, blocks
from dygraph.core.types import Flags, Floats, Integers
from dygraph.survey.rows.patterns import AnswerModel, Patterns, affordable, by_name

FAR_MORE = 2.0  # times what is expected, which leaves room for the model's error
SIGNIFICANCE = 1e-4  # of so many, even at that multiple
LEAST_ODDS = 2.0  # a pattern with less is so predictable that it is never judged
RARE = 0.3  # a pattern that is expected less often than this should seldom repeat
MANY = 0.25  # of the rare patterns: when so many repeat, it is more than a few related cases
LEAST_VARIABLES = 6
_MOST_LEVELS = 12  # of a variable in the model; the others must still be equal in a copy
_LEAST_PATTERNS = 30  # whose counts do not share a factor by chance
_PLAIN = 0.85  # rows with this share of one answer are a matter for lines.py,
_CROWD = 5  # if there are so many of them


@dataclass(frozen=True, eq=False)
class Evidence:
    """About some patterns; each array is (patterns,)."""

    counts: Floats
    near: Floats  # near copies
    odds: Floats  # near copies to be expected for each exact one; 0 if it is not to be judged

    @property
    def judged(self) -> Flags:
        return self.odds >= LEAST_ODDS

    @property
    def expected(self) -> Floats:
        return self.near / np.maximum(self.odds, LEAST_ODDS)


def count_originals(data: Dataset, patterns: Patterns) -> Floats:
    """(patterns,) how many of each pattern's rows to keep."""
    counts = patterns.counts
    variables = _modelled(data, len(counts))
    if len(variables) < LEAST_VARIABLES or counts.sum() < len(counts) + 3:
        return counts
    times = _times_repeated(data, counts)
    if times > 1:
        return count_originals(data, replace(patterns, counts=counts / times))

    sampled, rows, stands_for = patterns.sample
    # Near copies may differ freely outside the model, as a total would change with its items.
    whole = len(variables) == len(data.names)
    neighbours = patterns if whole else Patterns.of(data, None, variables)
    near = neighbours.near_copies(data, rows, variables)
    supported = np.minimum(counts[sampled], 1 + near)  # or a pasted row would predict itself
    levels = [len(data.levels[variable]) for variable in variables]
    model = AnswerModel.fit(data.codes[:, rows][variables], levels, supported * stands_for)
    limits = _odds_within_clusters(data, patterns, variables)

    def odds_of(chosen: Integers, rows: Integers) -> Floats:
        odds = np.minimum(model.odds(data.codes[:, rows][variables]), limits[chosen])
        crowd = _is_plain(data, rows) & (counts[chosen] >= _CROWD)
        return np.where(crowd, 0.0, odds)

    evidence = Evidence(counts[sampled], near, odds_of(sampled, rows))
    pasted = _pasted_often(evidence, len(counts))
    kept = counts.copy()
    if (growth := _growth_by_copying(evidence, stands_for, ~pasted)) > 1:
        repeated = np.flatnonzero(counts > 1)
        their_rows = patterns.rows_of(repeated)
        for block in blocks(len(repeated)):
            chosen = repeated[block]
            block_near = neighbours.near_copies(data, their_rows[block], variables)
            of_block = Evidence(counts[chosen], block_near, odds_of(chosen, their_rows[block]))
            kept[chosen] = _before_copying(of_block, growth)
    kept[sampled[pasted]] = np.maximum(1, np.round(evidence.expected[pasted] / growth))
    return kept


def _modelled(data: Dataset, patterns: int) -> list[int]:
    """The variables in which a near copy may differ."""
    usable = [
        variable
        for variable in by_name(data)
        if 1 < len(data.levels[variable]) <= _MOST_LEVELS
        and data.names[variable] not in data.amounts
        and data.names[variable] not in data.derived
    ]
    return usable[: affordable([len(data.levels[variable]) for variable in usable], patterns)]


def _times_repeated(data: Dataset, counts: Floats) -> int:
    """The factor that all counts share. A full table may be balanced by design."""
    cells = math.prod(max(len(levels), 1) for levels in data.levels)
    if not _LEAST_PATTERNS <= len(counts) < cells or counts.min() == 1:
        return 1
    return int(np.gcd.reduce(counts.astype(np.int64)))


def _is_plain(data: Dataset, rows: Integers) -> Flags:
    """Nearly all answers have one code, as for people without any symptom."""
    codes = data.codes[:, rows]
    commonest = np.max([(codes == code).sum(axis=0) for code in range(_MOST_LEVELS)], axis=0)
    return np.asarray(commonest >= _PLAIN * (codes != MISSING).sum(axis=0))


def _odds_within_clusters(data: Dataset, patterns: Patterns, variables: list[int]) -> Floats:
    """(patterns,) an upper limit on the odds, since a person may well answer alike every day.

    Two different rows of a cluster that disagree in d of p answers give (d - 1) p / (p - d + 1);
    the first disagreement is no evidence, as the rows were chosen to differ.
    """
    limits = np.full(len(patterns.counts), np.inf)
    if data.clusters is None:
        return limits
    pattern_of = patterns.place_among(np.arange(len(limits)))
    present = np.flatnonzero(pattern_of >= 0)
    order = present[np.lexsort((pattern_of[present], data.clusters[present]))]
    differs = (np.diff(pattern_of[order]) != 0) | (np.diff(data.clusters[order]) != 0)
    rows = order[np.r_[True, differs]]  # each cluster's distinct rows, side by side
    clusters = data.clusters[rows]
    if len(rows) < 1.05 * len(np.unique(clusters)):  # the labels were copied with the rows
        return limits
    following = np.arange(1, len(rows) + 1)
    is_last = np.r_[clusters[1:] != clusters[:-1], True]
    partners = rows[np.where(is_last, np.searchsorted(clusters, clusters), following)]
    distance = sum(
        data.codes[variable, rows] != data.codes[variable, partners] for variable in variables
    )
    beyond_first = np.maximum(distance - 1, 0)
    pattern = pattern_of[rows]
    limits[pattern] = beyond_first * len(variables) / (len(variables) - beyond_first)
    limits[np.bincount(pattern) > 1] = np.inf  # those that occur in several clusters
    return limits


def _pasted_often(evidence: Evidence, patterns: int) -> Flags:
    """Patterns with more exact copies than near ones, by more than chance among all patterns."""
    twins = evidence.counts.astype(int) - 1
    share = FAR_MORE / (FAR_MORE + np.maximum(evidence.odds, LEAST_ODDS))
    p_values = bdtrc(twins - 1, twins + evidence.near.astype(int), share)
    return np.asarray(
        evidence.judged & (twins > evidence.near) & (p_values < SIGNIFICANCE / patterns)
    )


def _growth_by_copying(evidence: Evidence, stands_for: Floats, among: Flags) -> float:
    """The rows that there are for each original; 1 unless far too many rare patterns repeat.

    A pattern that occurs repeats with probability at most half its expectation. The patterns are
    chosen by their near copies N, so the sum that estimates this reaches one further: for a
    Poisson count, E[mean; N <= k] = E[N; N <= k + 1].
    """
    bound = RARE * evidence.odds
    rare = among & evidence.judged & (evidence.near <= bound)
    nearly_rare = among & evidence.judged & (evidence.near <= bound + 1)
    repeats = rare & (evidence.counts > 1)
    if not repeats.any():
        return 1.0
    repeated = stands_for[repeats].sum()
    all_rare = stands_for[rare].sum()
    # One more near copy than was seen, so that none at all is not taken for certainty.
    unseen = stands_for.max() / np.median(evidence.odds[rare])
    expected = (stands_for[nearly_rare] @ evidence.expected[nearly_rare] + unseen) / 2
    seen_share = repeats.sum() / repeated
    if pdtrc(repeats.sum() - 1, FAR_MORE * expected * seen_share) > SIGNIFICANCE:
        return 1.0
    # Related cases, such as the varieties of a plant, are nearly equal more often than equal.
    if repeated < min(stands_for[rare & (evidence.near > 0)].sum(), MANY * all_rare):
        return 1.0
    rows = stands_for[rare] @ evidence.counts[rare]
    return float(max(rows / (all_rare + expected), 1))


def _before_copying(evidence: Evidence, growth: float) -> Floats:
    """One row of a rare pattern, and a common one's count over `growth`; between, a blend.

    To spare the common patterns would tilt the sample toward them, and so join the variables.
    """
    by_chance = evidence.expected / growth
    by_copying = (growth - 1) * (1 + by_chance)
    genuine = np.where(evidence.judged, by_chance / (by_chance + by_copying), 1 / growth)
    return np.round(1 + (evidence.counts - 1) * genuine)
