"""Learn each variable's trend from the marginal tables.

The trend follows the order of the levels where that is known and fits. Otherwise it is the
direction that the other variables' trends predict best, as in Goodman's RC model. Let Z_ab be
sqrt(rows) times the correlations between orthonormal contrasts of variables a and b, and u_b the
trend of b as a unit vector. Then, in turn for each a,

    u_a = the leading eigenvector of  sum_b w_ab (Z_ab u_b) (Z_ab u_b)'

where w_ab is about the probability that a and b are associated at all.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, chdtri, expit, ndtri

from dygraph.core.coded import Coded, rising_codes, row_chunks
from dygraph.core.limits import SCALE_POINTS
from dygraph.core.types import Codes, Flags, Floats, Integers
from dygraph.model.contrasts import (
    MAX_CONTRASTS,
    MAX_DEGREE,
    Contrasts,
    binary_table,
    ordered_table,
    unordered_table,
)
from dygraph.model.design_effects import ClusterEffects
from dygraph.model.response_style import Habit
from dygraph.structure.sparse import without_lone_levels
from dygraph.structure.style import shared_habits

SCORE_ROUNDS = 4  # alternations between the variables' scores; they settle in about three
SCORE_LEVEL = 0.01  # of the test, over all pairs, that a variable has anything to learn scores from
ORDER_FITS = 0.8  # learned scores that correlate this well with the given order only confirm it
U_SHAPE_FITS = 0.9  # the same for a parabola, which has more freedom


def learn_contrasts(
    data: Coded, usable: Flags, style: bool = True, joined: Flags | None = None
) -> Contrasts:
    """`usable` marks the variables that may inform the others' scores.

    With `style`, items that share a response style are rating items, and so keep their order,
    provided that most of them bear it out. If they do not, their codes are no scale.

    A variable with more levels than contrasts learns only from its neighbours in `joined`, a
    first graph. Its contrasts would otherwise be picked to fit the noise of an indirect link.
    """
    common, recodings = without_lone_levels(data)
    informative = usable & ~data.barely_varying
    habits = shared_habits(common, informative) if style else []
    rated = sorted({at for habit in habits for at in habit.items})
    contrasts = _learn(common, _informants(common, informative, joined), rated)
    if not contrasts.ordered[rated].all():
        habits = []
    tables = [_by_old_code(table, recodings.get(at)) for at, table in enumerate(contrasts.tables)]
    ordered = contrasts.ordered.copy()
    for at in recodings:
        if common.sizes[at] == 2:  # its one contrast follows the codes, and not yet a scale
            tables[at], ordered[at] = _turned_upward(tables[at], data, at)
    recoded = tuple(_habit_by_old_code(habit, recodings) for habit in habits)
    return Contrasts(tables, contrasts.used, ordered, recoded)


def _informants(data: Coded, usable: Flags, joined: Flags | None) -> Flags:
    """(variables, variables) for each, the others that it learns its scores from."""
    informants = usable & ~np.eye(len(usable), dtype=np.bool_)
    if joined is not None:
        many_levels = data.sizes > MAX_CONTRASTS + 1
        informants[many_levels] &= joined[many_levels]
    return informants


def _habit_by_old_code(habit: Habit, recodings: dict[int, Codes]) -> Habit:
    by_item = zip(habit.items, habit.tables, strict=True)
    return replace(habit, tables=[_by_old_code(own, recodings.get(at)) for at, own in by_item])


def _by_old_code(table: Floats, recoding: Codes | None) -> Floats:
    """A level that was left out gets 0."""
    if recoding is None:
        return table
    return np.concatenate([table, 0 * table[:1]])[np.minimum(recoding, len(table))]


def _turned_upward(table: Floats, data: Coded, at: int) -> tuple[Floats, bool]:
    """One contrast, rising along the variable's scale; and whether it has one."""
    scale = data.scale(at)
    if scale is None or not data.order(at).signed:
        return table, False
    slope = data.shares[at] @ (table[:, 0] * np.nan_to_num(scale - np.nanmean(scale)))
    return table * np.copysign(1.0, slope), True


def _learn(data: Coded, informants: Flags, rated: list[int]) -> Contrasts:
    learner = _Learner(data, informants) if (data.sizes > 2).any() else None
    if learner is not None:
        learner.alternate()
        learner.keep_orders(rated)
    tables = []
    used = np.ones(len(data.sizes), np.int64)
    ordered = data.sizes == 2
    for at, shares in enumerate(data.shares):
        if learner is None or len(shares) == 2:
            tables.append(binary_table(shares))
            continue
        scale = data.scale(at)
        trend = learner.scores(at)
        others = learner.directions(at)
        if scale is not None and learner.follows[at] and data.order(at).signed:
            ordered[at] = True
            table, used[at] = ordered_table(shares, trend, scale, others)
        else:
            table = unordered_table(shares, trend, others)
            used[at] = table.shape[1]
        tables.append(table)
    return Contrasts(tables, used, ordered)


def _positions(data: Coded, at: int) -> Floats | None:
    """(levels,) ranks on the scale; for bins, the mean of a normal variable that is cut alike."""
    scale = data.scale(at)
    if scale is None or at not in data.fine.variables or data.has_fixed_scores(at):
        return scale
    rising = rising_codes(scale)
    shares = data.shares[at][rising] / data.shares[at][rising].sum()
    cuts = ndtri(np.cumsum(shares)[:-1])
    densities = np.r_[0, np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi), 0]
    positions = scale.copy()
    positions[rising] = -np.diff(densities) / shares
    return positions


def _marginal_z(data: Coded, bases: Contrasts, informants: Flags) -> Floats:
    """(contrasts, contrasts): Z. Between independent variables, it is about standard normal."""
    z = np.zeros((bases.width, bases.width))
    for rows in row_chunks(len(data.weights), bases.width):
        values = bases.evaluate(data.codes[:, rows])
        values *= np.sqrt(data.weights[rows])
        z += values @ values.T
    unit = (data.observed / np.sqrt(data.total))[bases.owners] ** -0.5
    z *= np.outer(unit, unit)
    if data.sampling is not None:
        values = bases.evaluate(data.codes)
        weighting = np.full(z.shape, data.weights @ (data.weights / data.people) / data.total)
        z /= np.sqrt(ClusterEffects(data, values, bases.owners, weighting).predicted)
    for at, own in enumerate(informants):
        z[bases.of(at)] *= own[bases.owners]
    return z


class _Learner:
    """Holds all trends u, joined in one vector over the orthonormal contrasts, and revises them."""

    def __init__(self, data: Coded, informants: Flags):
        count = len(data.sizes)
        self.data = data
        self.many = np.flatnonzero(data.sizes > 2).tolist()
        self.scales = [_positions(data, at) for at in range(count)]
        self.bases = Contrasts(
            [data.basis(at) for at in range(count)], data.sizes - 1, data.sizes == 2
        )
        self.z = _marginal_z(data, self.bases, informants)
        self.level = SCORE_LEVEL / count**2
        self.trends = np.ones(self.bases.width)
        self.informed = np.zeros(count, np.bool_)  # whether it is associated with anything
        self.rated = np.zeros(count, np.bool_)  # whether it must follow the given order
        self.follows = np.zeros(count, np.bool_)  # whether its trend follows the given order
        for at in self.many:
            freedom = self.bases.counts[at] * self.bases.counts
            self.informed[at] = (chdtrc(freedom, self._table_tests(at)) < self.level).any()
            given = self._given(at, None)
            self.trends[self.bases.of(at)] = self._axes(at)[:, 0] if given is None else given

    def alternate(self) -> None:
        for _ in range(SCORE_ROUNDS):
            before = self.trends.copy()
            for at in self.many:
                self._update(at)
            if (self.trends == before).all():  # as when all follow their scales
                break

    def keep_orders(self, items: list[int]) -> None:
        """Let all the items follow their order, if more than half bear it out."""
        if self.follows[items].all():
            return
        if sum(self.follows[at] or self._is_u_shaped(at) for at in items) > len(items) / 2:
            self.rated[items] = True
            self.alternate()

    def _is_u_shaped(self, at: int) -> bool:
        """Whether a parabola along the scale fits its trend, as where style outweighs content."""
        scale = self.scales[at]
        assert scale is not None
        on = ~np.isnan(scale)
        root = np.sqrt(self.data.shares[at][on])
        powers, _ = np.linalg.qr(np.vander(scale[on], 3, increasing=True) * root[:, None])
        trend = self.scores(at)[on] * root
        constant, linear, square = (trend @ powers) ** 2
        explained = square if len(trend) == 3 else linear + square  # three points fit any parabola
        return bool(explained > U_SHAPE_FITS**2 * (trend @ trend - constant))

    def scores(self, at: int) -> Floats:
        """(levels,) the trend."""
        return self.bases.tables[at] @ self.trends[self.bases.of(at)]

    def directions(self, at: int) -> Floats:
        """(levels, contrasts), by how much of the dependence on other variables they carry."""
        return self.bases.tables[at] @ self._axes(at)

    def _table_tests(self, at: int) -> Floats:
        """(variables,) Pearson's chi-square of its table with each."""
        return self.bases.total_by_variable((self.z[self.bases.of(at)] ** 2).sum(axis=0))

    def _axes(self, at: int) -> Floats:
        counts = self.bases.counts
        if not self.informed[at]:
            return np.eye(counts[at])
        z = self.z[self.bases.of(at)]
        weights = _credence(self._table_tests(at), counts[at] * counts)[self.bases.owners]
        common_first = np.diag(np.linspace(1e-3, 0, counts[at]))  # among those that carry none
        _, vectors = np.linalg.eigh((z * weights) @ z.T + common_first)
        return vectors[:, ::-1]

    def _given(self, at: int, learned: Floats | None) -> Floats | None:
        """Ranks on the scale. A level off it goes where its rows are, within the scale's range."""
        scale = self.scales[at]
        if scale is None:
            return None
        shares = self.data.shares[at]
        basis = self.bases.tables[at]
        on = ~np.isnan(scale)
        centre = shares[on] @ scale[on] / shares[on].sum()
        scores = np.where(on, scale - centre, 0.0)
        if learned is not None and not on.all():
            fitted = basis @ learned
            fitted -= np.average(fitted[on], weights=shares[on])
            variance = shares @ scores**2
            slope = (shares * scores) @ fitted / variance
            trust = slope**2 * shares / (slope**2 * shares + 1 / variance)
            placed = np.clip(fitted / (slope or 1.0) * trust, scores.min(), scores.max())
            scores = np.where(on, scores, placed)
        direction = basis.T @ (shares * scores)
        return direction / np.linalg.norm(direction)

    def _update(self, at: int) -> None:
        span = self.bases.of(at)
        freedom = self.bases.counts[at]
        with_trends = self.bases.total_by_variable(self.z[span] * self.trends, axis=1)
        chi_square = (with_trends**2).sum(axis=0)
        self.informed[at] |= chdtrc(freedom, chi_square.max()) < self.level
        if not self.informed[at]:  # scores fitted to noise would then find edges in it
            self.follows[at] = self.scales[at] is not None
            return
        weights = _credence(chi_square, freedom)
        values, vectors = np.linalg.eigh((with_trends * weights) @ with_trends.T)
        leading = vectors[:, -1]
        learned = leading * np.sqrt(max(values[-1], 0.0))
        given = self._given(at, learned)
        if given is not None and (
            self.rated[at] or self.data.order(at).declared or self._fits(at, learned)
        ):
            self.follows[at] = True
            self.trends[span] = given
        else:
            self.follows[at] = False
            baseline_score = self.bases.tables[at][0] @ leading
            self.trends[span] = leading * np.copysign(1.0, -baseline_score)

    def _fits(self, at: int, learned: Floats) -> bool:
        """Whether learned scores agree with the order on its own levels, or differ by chance."""
        scale = self.scales[at]
        assert scale is not None
        on = ~np.isnan(scale)
        shares = self.data.shares[at][on] / self.data.shares[at][on].sum()
        places = scale[on] - shares @ scale[on]
        fitted = self.bases.tables[at][on] @ learned
        fitted -= shares @ fitted
        whole = shares @ fitted**2
        linear = (shares @ (fitted * places)) ** 2 / (shares @ places**2)
        if linear > ORDER_FITS**2 * whole:
            return True
        degree = 1
        rough = whole - linear
        if len(places) > SCALE_POINTS:  # as with age, a smooth curve is better left to the bends
            degree = MAX_DEGREE
            curve = np.polynomial.Legendre.fit(places, fitted, degree, w=np.sqrt(shares))
            rough = shares @ (fitted - curve(places)) ** 2
            if rough < (1 - ORDER_FITS**2) * whole and len(places) > 3 * degree:
                return True
        freedom = max(len(places) - 1 - degree, 1)
        return bool(rough < chdtri(freedom, 0.001))


def _credence(chi_square: Floats, freedom: Integers | int) -> Floats:
    """About the probability that an association is real, if one of the variable's is."""
    log_bayes_factor = chi_square * 0.4 - freedom * np.log(5) / 2
    return expit(log_bayes_factor - np.log(len(chi_square)))
