"""The likelier links, measured on their own tables and then moved to the trends' new posterior.

The tables are taken at the spike-and-slab mean t0, given that the pair is joined. There a link has
the correlation r0, and r0 has the slope s on the trend. If the trend now has mean t and standard
deviation d, the association and its error are

    atanh(r) = atanh(r0) + s (t - t0) / (1 - r0^2)        error = s d

The link's mutual information I gives its strength, sqrt(1 - exp(-2 I)), which is |r| for normal
variables. The part of I that the correlation explains moves with it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.runtime.workers import Workers
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.blocks import PRODUCT
from dygraph.model.layout import total_by
from dygraph.model.pseudo_likelihood.score_tests import design_effects
from dygraph.model.random_effects.patterns import neighbours_in
from dygraph.results.sizes.held import held_sizes
from dygraph.results.sizes.scaling import TrendScaling, trend_scaling
from dygraph.results.sizes.tables import Tables, edge_sizes, marginal_size
from dygraph.structure.posterior import GraphPosterior
from dygraph.structure.spike_slab.posterior import Posterior
from dygraph.structure.spike_slab.trends import TrendPosterior

FORMS = ("trend", "table", "product")
TREND_FORM, TABLE_FORM, PRODUCT_FORM = range(len(FORMS))
NEARLY_ONE = 1 - 1e-12
TREND_SHARE = 0.75  # of a link's information; a link whose trend explains this much is called one


class Links(NamedTuple):
    """Each is (links,), but for the first."""

    ends: Integers  # (links, 2) ascending
    correlation: Floats  # of the reported scores; its sign means something only if both are signed
    information: Floats
    log_odds_ratio: Floats  # of the first two codes
    log_bf: Floats  # by Schwarz's approximation
    slope: Floats  # as in `Tables`; 0 if the pair was not in the model
    trend: Floats  # the parameter's value at which the others hold
    error: Floats  # of the correlation, or of the strength
    forms: Integers
    nonlinear: Floats  # the probability of more than a trend, given that the pair is joined
    through_style: Floats  # a further part of the correlation, which is no link

    @property
    def association(self) -> Floats:
        return self.correlation + self.through_style * (1 - self.correlation**2)

    @property
    def strength(self) -> Floats:
        return np.sqrt(-np.expm1(-2 * self.information))

    def have_sign(self, signed: Flags) -> Flags:
        """`signed` is by variable."""
        return signed[self.ends[:, 0]] & signed[self.ends[:, 1]]

    def size(self, signed: Flags) -> Floats:
        """The association or, where that has no sign, the strength."""
        return np.where(self.have_sign(signed), self.association, self.strength)

    @property
    def beyond_trend(self) -> Floats:
        """The strength of what the correlation leaves unexplained."""
        rest = np.maximum(self.information - _normal_information(self.correlation), 0)
        return np.sqrt(-np.expm1(-2 * rest))


def measure_links(
    workers: Workers[Coded],
    posterior: GraphPosterior | None,
    scores: list[Floats],
    signed: Flags,
    wanted: Flags,
) -> Links:
    """`wanted` is (variables, variables)."""
    data = workers.shared
    ends = np.argwhere(np.triu(wanted))
    if posterior is None:
        return _from_margins(data, scores, ends)
    shared = posterior.shared
    held = posterior.held.pairs[*ends.T]
    fitted = (shared.layout.pair_numbers(ends) >= 0) & shared.prior.allowed[*ends.T]
    weighed = posterior.allowed[*ends.T]
    scaling = trend_scaling(data, shared, scores)
    parts = [
        _from_margins(data, scores, ends[~weighed]),
        _at_zero(scaling, ends[weighed & ~fitted & ~held]),
    ]
    if held.any():
        parts.append(_from_own_tables(data, posterior, scores, signed, ends[held]))
    if fitted.any():
        measured = _from_the_fit(workers, shared, scores, signed, ends[fitted])
        # A pair that no row shows together has no table, and keeps its prior's uncertainty.
        slope = np.where(measured.slope > 0, measured.slope, _weak_slopes(scaling, measured.ends))
        parts.append(measured._replace(slope=slope))
    return Links(*map(np.concatenate, zip(*parts, strict=True)))


def moved_links(links: Links, trends: TrendPosterior, scaling: TrendScaling) -> Links:
    ends = links.ends
    slope = links.slope * scaling.sds[ends].prod(axis=1)
    trend = np.where(slope > 0, trends.means[*ends.T], links.trend)
    shift = trend - links.trend

    before = np.clip(links.correlation, -NEARLY_ONE, NEARLY_ONE)
    change = slope * scaling.alignments[ends].prod(axis=1) * shift
    correlation = np.tanh(np.arctanh(before) + change / (1 - before**2))
    explained = _normal_information(before)
    share = np.minimum((links.information + 1e-12) / (explained + 1e-12), 1)
    gained = share * (_normal_information(correlation) - explained)
    error = np.maximum(links.error, slope * trends.sds[*ends.T])
    return links._replace(
        correlation=correlation,
        information=np.maximum(links.information + gained, 0),
        log_odds_ratio=links.log_odds_ratio + shift * scaling.steps[ends].prod(axis=1),
        trend=trend,
        error=error.astype(np.float32).astype(float),  # as the matrix of all pairs holds it
    )


def _normal_information(correlation: Floats) -> Floats:
    return -np.log1p(-np.minimum(correlation**2, NEARLY_ONE)) / 2


def _schwarz(tables: Tables, parameters: Floats) -> Floats:
    """The log likelihood ratio, less a penalty for each parameter."""
    return tables.rows * tables.information - parameters * np.log1p(tables.rows / 4) / 2


def _usual_errors(tables: Tables) -> Floats:
    """A correlation's among normal variables, at the effective number of rows."""
    return (1 - tables.correlation**2) / np.sqrt(tables.rows + 1)


def _from_margins(data: Coded, scores: list[Floats], ends: Integers) -> Links:
    """For pairs that are outside the model, such as a derived variable and its source."""
    measured = [marginal_size(data, scores, a, b) for a, b in ends]
    tables = Tables(*np.reshape(measured, (len(ends), len(Tables._fields))).T)
    parameters = (data.sizes[ends] - 1.0).prod(axis=1)
    return Links(
        ends=ends,
        correlation=tables.correlation,
        information=tables.information,
        log_odds_ratio=tables.log_odds_ratio,
        log_bf=_schwarz(tables, parameters),
        slope=np.zeros(len(ends)),
        trend=np.zeros(len(ends)),
        error=_usual_errors(tables).astype(np.float32).astype(float),
        forms=np.where(parameters == 1, TREND_FORM, TABLE_FORM),
        nonlinear=(parameters > 1).astype(float),
        through_style=np.zeros(len(ends)),
    )


def _weak_slopes(scaling: TrendScaling, ends: Integers) -> Floats:
    return (scaling.slopes / scaling.sds)[ends].prod(axis=1)


def _at_zero(scaling: TrendScaling, ends: Integers) -> Links:
    """For pairs that were screened out."""
    zeros = np.zeros(len(ends))
    return Links(
        ends=ends,
        correlation=zeros,
        information=zeros,
        log_odds_ratio=zeros,
        log_bf=zeros,
        slope=_weak_slopes(scaling, ends),
        trend=zeros,
        error=zeros,
        forms=np.full(len(ends), TREND_FORM),
        nonlinear=zeros,
        through_style=zeros,
    )


def _from_the_fit(
    workers: Workers[Coded],
    posterior: Posterior,
    scores: list[Floats],
    signed: Flags,
    ends: Integers,
) -> Links:
    layout = posterior.layout
    pairs = layout.pair_numbers(ends)
    joined = np.maximum(posterior.averages.joined[pairs], 1e-6)
    tables = edge_sizes(workers, posterior.joint, scores, ends, 1 / joined)
    trends = posterior.joint.interactions[layout.trends.parameters]
    trend = total_by(layout.trends.pairs, trends, len(layout.pairs.first))[pairs] / joined

    probabilities, parameters = _parts_by_pair(posterior)
    given_joined = np.minimum(probabilities[pairs] / joined[:, None], 1)
    reordered = (signed & ~layout.contrasts.ordered)[ends].any(axis=1)
    nonlinear = np.maximum(given_joined[:, 1:].max(axis=1), reordered)
    mostly_trend = _normal_information(tables.correlation) > TREND_SHARE * tables.information
    table = (nonlinear > 0.5) & ~mostly_trend
    forms = np.select([given_joined[:, PRODUCT] > 0.5, table], [PRODUCT_FORM, TABLE_FORM])

    # The parameters beyond a trend are uncertain too.
    effects = design_effects(posterior.tests, layout.contrasts.trends[ends])
    errors = _usual_errors(tables) * np.sqrt(effects)
    return Links(
        ends=ends,
        correlation=tables.correlation,
        information=tables.information,
        log_odds_ratio=tables.log_odds_ratio,
        log_bf=_schwarz(tables, parameters[pairs] / joined),
        slope=tables.slope,
        trend=trend,
        error=np.where(nonlinear > 0.5, errors, 0.0),
        forms=forms,
        nonlinear=nonlinear,
        through_style=np.zeros(len(ends)),
    )


def _from_own_tables(
    data: Coded, posterior: GraphPosterior, scores: list[Floats], signed: Flags, ends: Integers
) -> Links:
    tables, variances = held_sizes(data, posterior.joint, scores, ends)
    in_products = {
        (min(variable, other), max(variable, other))
        for variable, model in posterior.held.models.items()
        for other in neighbours_in(term for term in model if len(term) > 1)
    }
    product = [(a, b) in in_products for a, b in ends.tolist()]
    parameters = (data.sizes[ends] - 1.0).prod(axis=1)
    mostly_trend = _normal_information(tables.correlation) > TREND_SHARE * tables.information
    table = (parameters > 1) & ~(mostly_trend & signed[ends].all(axis=1))
    of_correlation = np.sqrt(variances / (tables.rows + 1))
    errors = np.where(signed[ends].all(axis=1), of_correlation, _usual_errors(tables))
    effects = design_effects(posterior.shared.tests, posterior.joint.contrasts.trends[ends])
    return Links(
        ends=ends,
        correlation=tables.correlation,
        information=tables.information,
        log_odds_ratio=tables.log_odds_ratio,
        log_bf=_schwarz(tables, parameters),
        slope=tables.slope,
        trend=np.zeros(len(ends)),
        error=errors * np.sqrt(effects),
        forms=np.select([product, table], [PRODUCT_FORM, TABLE_FORM]),
        nonlinear=((parameters > 1) | product).astype(float),
        through_style=np.zeros(len(ends)),
    )


def _parts_by_pair(posterior: Posterior) -> tuple[Floats, Floats]:
    """(pairs, parts) each part's probability, and (pairs,) the expected number of parameters."""
    layout = posterior.layout
    count = len(layout.pairs.first)
    blocks, place = np.nonzero(layout.pairs.of_blocks >= 0)
    pairs = layout.pairs.of_blocks[blocks, place]
    active = posterior.averages.active[blocks]
    probabilities = np.zeros((count, PRODUCT + 1))
    np.maximum.at(probabilities, (pairs, np.minimum(layout.parts[blocks], PRODUCT)), active)
    return probabilities, total_by(pairs, active * layout.block_sizes[blocks], count)
