"""Learn each variable's trend from the marginal tables.

The trend follows the order of the levels where that is known and fits. Otherwise it is the
direction that the other variables' trends predict best, as in Goodman's RC model. Let Z_ab be
sqrt(rows) times the correlations between orthonormal contrasts of variables a and b, and u_b the
trend of b as a unit vector. Then, in turn for each a,

    u_a = the leading eigenvector of  sum_b w_ab (Z_ab u_b) (Z_ab u_b)'

where w_ab is about the probability that a and b are associated at all.

Answers off the scale, such as "Don't know", count as missing here. They stand at the mean of
every such contrast, and each that enough people give gets a contrast of its own.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri, expit, ndtri

from dygraph.core.coded import LEAST_OFF_SCALE, Coded, rising_codes, row_chunks
from dygraph.core.dataset import MISSING
from dygraph.core.limits import SCALE_POINTS
from dygraph.core.types import Codes, Flags, Floats, Integers
from dygraph.model.contrasts import (
    MAX_CONTRASTS,
    MAX_DEGREE,
    Contrasts,
    binary_table,
    indicator_table,
    ordered_table,
    unordered_table,
)
from dygraph.model.design_effects import ClusterEffects
from dygraph.model.response_style import ResponseStyle
from dygraph.structure.sparse import without_sparse_levels
from dygraph.structure.style import suggested_styles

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
    common, recodings = without_sparse_levels(data)
    informative = usable & ~data.barely_varying
    styles = suggested_styles(common, informative) if style else []
    rated = sorted({variable for style in styles for variable in style.items})
    contrasts = _learn(common, _informants(common, informative, joined), rated)
    if not contrasts.ordered[rated].all():
        styles = []
    tables = [
        _by_old_code(table, recodings.get(variable))
        for variable, table in enumerate(contrasts.tables)
    ]
    ordered = contrasts.ordered.copy()
    used = contrasts.used.copy()
    for variable, recoding in recodings.items():
        if common.sizes[variable] == 2:  # its one contrast follows the codes, and not yet a scale
            tables[variable], ordered[variable] = _turned_upward(tables[variable], data, variable)
        off_scale = (recoding == MISSING) & (data.people_by_level[variable] >= LEAST_OFF_SCALE)
        indicators = indicator_table(data.shares[variable], off_scale)
        in_edges, others = np.hsplit(tables[variable], [used[variable]])
        tables[variable] = np.hstack([in_edges, indicators, others])
        used[variable] += indicators.shape[1]
    recoded = tuple(_style_by_old_code(style, recodings) for style in styles)
    return Contrasts(tables, used, ordered, recoded)


def _informants(data: Coded, usable: Flags, joined: Flags | None) -> Flags:
    """(variables, variables) for each, the others that it learns its scores from."""
    informants = usable & ~np.eye(len(usable), dtype=np.bool_)
    if joined is not None:
        many_levels = data.sizes > MAX_CONTRASTS + 1
        informants[many_levels] &= joined[many_levels]
    return informants


def _style_by_old_code(style: ResponseStyle, recodings: dict[int, Codes]) -> ResponseStyle:
    by_item = zip(style.items, style.tables, strict=True)
    return replace(
        style, tables=[_by_old_code(table, recodings.get(variable)) for variable, table in by_item]
    )


def _by_old_code(table: Floats, recoding: Codes | None) -> Floats:
    """A level that was left out gets 0."""
    if recoding is None:
        return table
    return np.concatenate([table, 0 * table[:1]])[np.minimum(recoding, len(table))]


def _turned_upward(table: Floats, data: Coded, variable: int) -> tuple[Floats, bool]:
    """One contrast, rising along the variable's scale; and whether it has one."""
    scale = data.scale(variable)
    if scale is None or not data.order(variable).signed:
        return table, False
    slope = data.shares[variable] @ (table[:, 0] * np.nan_to_num(scale - np.nanmean(scale)))
    return table * np.copysign(1.0, slope), True


def _learn(data: Coded, informants: Flags, rated: list[int]) -> Contrasts:
    learner = _Learner(data, informants) if (data.sizes > 2).any() else None
    if learner is not None:
        learner.alternate()
        learner.keep_orders(rated)
    tables = []
    used = np.ones(len(data.sizes), np.int64)
    ordered = data.sizes == 2
    for variable, shares in enumerate(data.shares):
        if learner is None or len(shares) == 2:
            tables.append(binary_table(shares))
            continue
        scale = data.scale(variable)
        trend = learner.scores(variable)
        others = learner.directions(variable)
        if scale is not None and learner.follows[variable] and data.order(variable).signed:
            ordered[variable] = True
            table, used[variable] = ordered_table(shares, trend, scale, others)
        else:
            table = unordered_table(shares, trend, others)
            used[variable] = table.shape[1]
        tables.append(table)
    return Contrasts(tables, used, ordered)


def _positions(data: Coded, variable: int) -> Floats | None:
    """(levels,) ranks on the scale; for bins, the mean of a normal variable that is cut alike."""
    scale = data.scale(variable)
    if scale is None or variable not in data.fine.variables or data.has_fixed_scores(variable):
        return scale
    rising = rising_codes(scale)
    shares = data.shares[variable][rising] / data.shares[variable][rising].sum()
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
    for variable, informs in enumerate(informants):
        z[bases.of(variable)] *= informs[bases.owners]
    return z


class _Learner:
    """Holds all trends u, joined in one vector over the orthonormal contrasts, and revises them."""

    def __init__(self, data: Coded, informants: Flags):
        count = len(data.sizes)
        self.data = data
        self.many = np.flatnonzero(data.sizes > 2).tolist()
        self.scales = [_positions(data, variable) for variable in range(count)]
        self.bases = Contrasts(
            [data.basis(variable) for variable in range(count)], data.sizes - 1, data.sizes == 2
        )
        self.z = _marginal_z(data, self.bases, informants)
        self.level = SCORE_LEVEL / count**2
        self.trends = np.ones(self.bases.width)
        self.informed = np.zeros(count, np.bool_)  # whether it is associated with anything
        self.rated = np.zeros(count, np.bool_)  # whether it must follow the given order
        self.follows = np.zeros(count, np.bool_)  # whether its trend follows the given order
        for variable in self.many:
            degrees_of_freedom = self.bases.counts[variable] * self.bases.counts
            self.informed[variable] = (
                chdtrc(degrees_of_freedom, self._table_tests(variable)) < self.level
            ).any()
            given = self._given(variable)
            self.trends[self.bases.of(variable)] = (
                self._axes(variable)[:, 0] if given is None else given
            )

    def alternate(self) -> None:
        for _ in range(SCORE_ROUNDS):
            before = self.trends.copy()
            for variable in self.many:
                self._update(variable)
            if (self.trends == before).all():  # as when all follow their scales
                break

    def keep_orders(self, items: list[int]) -> None:
        """Let all the items follow their order, if more than half bear it out."""
        if self.follows[items].all():
            return
        if (
            sum(self.follows[variable] or self._is_u_shaped(variable) for variable in items)
            > len(items) / 2
        ):
            self.rated[items] = True
            self.alternate()

    def _is_u_shaped(self, variable: int) -> bool:
        """Whether a parabola along the scale fits its trend, as where style outweighs content."""
        scale = self.scales[variable]
        assert scale is not None
        on = ~np.isnan(scale)
        root = np.sqrt(self.data.shares[variable][on])
        powers, _ = np.linalg.qr(np.vander(scale[on], 3, increasing=True) * root[:, None])
        trend = self.scores(variable)[on] * root
        constant, linear, square = (trend @ powers) ** 2
        explained = square if len(trend) == 3 else linear + square  # three points fit any parabola
        return bool(explained > U_SHAPE_FITS**2 * (trend @ trend - constant))

    def scores(self, variable: int) -> Floats:
        """(levels,) the trend."""
        return self.bases.tables[variable] @ self.trends[self.bases.of(variable)]

    def directions(self, variable: int) -> Floats:
        """(levels, contrasts), by how much of the dependence on other variables they carry."""
        return self.bases.tables[variable] @ self._axes(variable)

    def _table_tests(self, variable: int) -> Floats:
        """(variables,) Pearson's chi-square of its table with each."""
        return self.bases.total_by_variable((self.z[self.bases.of(variable)] ** 2).sum(axis=0))

    def _axes(self, variable: int) -> Floats:
        counts = self.bases.counts
        if not self.informed[variable]:
            return np.eye(counts[variable])
        z = self.z[self.bases.of(variable)]
        weights = _credence(self._table_tests(variable), counts[variable] * counts)[
            self.bases.owners
        ]
        common_first = np.diag(
            np.linspace(1e-3, 0, counts[variable])
        )  # among those that carry none
        _, vectors = np.linalg.eigh((z * weights) @ z.T + common_first)
        return vectors[:, ::-1]

    def _given(self, variable: int) -> Floats | None:
        """Ranks on the scale, as a unit vector over the contrasts."""
        scale = self.scales[variable]
        if scale is None:
            return None
        ranks = _standardized(scale, self.data.shares[variable], ~np.isnan(scale))
        direction = self.bases.tables[variable].T @ (self.data.shares[variable] * ranks)
        return direction / np.linalg.norm(direction)

    def _update(self, variable: int) -> None:
        span = self.bases.of(variable)
        degrees_of_freedom = self.bases.counts[variable]
        with_trends = self.bases.total_by_variable(self.z[span] * self.trends, axis=1)
        chi_square = (with_trends**2).sum(axis=0)
        self.informed[variable] |= chdtrc(degrees_of_freedom, chi_square.max()) < self.level
        if not self.informed[variable]:  # scores fitted to noise would then find edges in it
            self.follows[variable] = self.scales[variable] is not None
            return
        weights = _credence(chi_square, degrees_of_freedom)
        values, vectors = np.linalg.eigh((with_trends * weights) @ with_trends.T)
        leading = vectors[:, -1]
        learned = leading * np.sqrt(max(values[-1], 0.0))
        given = self._given(variable)
        if given is not None and (
            self.rated[variable]
            or self.data.order(variable).declared
            or self._fits(variable, learned)
        ):
            self.follows[variable] = True
            self.trends[span] = given
        else:
            self.follows[variable] = False
            baseline_score = self.bases.tables[variable][0] @ leading
            self.trends[span] = leading * np.copysign(1.0, -baseline_score)

    def _fits(self, variable: int, learned: Floats) -> bool:
        """Whether learned scores agree with the order on its own levels, or differ by chance."""
        scale = self.scales[variable]
        assert scale is not None
        on = ~np.isnan(scale)
        shares = self.data.shares[variable][on] / self.data.shares[variable][on].sum()
        places = scale[on] - shares @ scale[on]
        fitted = self.bases.tables[variable][on] @ learned
        fitted -= shares @ fitted
        whole = shares @ fitted**2
        linear = (shares @ (fitted * places)) ** 2 / (shares @ places**2)
        if linear > ORDER_FITS**2 * whole:
            return True
        degree = 1
        rough = whole - linear
        if len(places) > SCALE_POINTS:  # as with age, a smooth curve is better left to the curves
            degree = MAX_DEGREE
            curve = np.polynomial.Legendre.fit(places, fitted, degree, w=np.sqrt(shares))
            rough = shares @ (fitted - curve(places)) ** 2
            if rough < (1 - ORDER_FITS**2) * whole and len(places) > 3 * degree:
                return True
        degrees_of_freedom = max(len(places) - 1 - degree, 1)
        return bool(rough < chdtri(degrees_of_freedom, 0.001))


def _credence(chi_square: Floats, degrees_of_freedom: Integers | int) -> Floats:
    """About the probability that an association is real, if one of the variable's is."""
    log_bayes_factor = chi_square * 0.4 - degrees_of_freedom * np.log(5) / 2
    return expit(log_bayes_factor - np.log(len(chi_square)))


class Scores(NamedTuple):
    """What associations are measured on. The lists are by variable, and their arrays by code."""

    values: list[Floats]  # of mean 0 and variance 1 on the scale, and 0 off it
    signed: Flags  # (variables,) whether they run from low to high
    on_scale: list[Flags]  # every level, where there is no scale


def reported_scores(data: Coded, contrasts: Contrasts, probability: Floats) -> Scores:
    """The trends; or ranks, where the model's trend leaves an order that is known.

    The curve is then the link's, and not the variable's. Only an order of bare codes gives way,
    and only if two neighbours tell against it.
    """
    scores = Scores([], contrasts.ordered.copy(), [])
    for variable, shares in enumerate(data.shares):
        trend = contrasts.tables[variable][:, 0]
        scale = data.scale(variable)
        on_scale = np.ones(len(shares), np.bool_)
        if scale is not None and (len(trend) == 2 or data.order(variable).signed):
            on_scale = ~np.isnan(scale)
            follows = contrasts.ordered[variable] and np.ptp(trend[on_scale]) > 1e-9
            contradicted = np.count_nonzero(probability[variable] > 0.5) >= 2
            if not follows and contradicted and data.may_be_mere_codes(variable):
                on_scale[:] = True
            elif not follows or len(trend) == 2:
                trend = scale
                scores.signed[variable] = True
        scores.values.append(_standardized(trend, shares, on_scale))
        scores.on_scale.append(on_scale)
    return scores


def _standardized(values: Floats, shares: Floats, on_scale: Flags) -> Floats:
    weights = shares * on_scale / max(float(shares[on_scale].sum()), 1e-300)
    centred = np.where(on_scale, values - weights[on_scale] @ values[on_scale], 0.0)
    return centred / np.sqrt(weights @ centred**2 + 1e-300)
