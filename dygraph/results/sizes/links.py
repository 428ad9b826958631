"""The likelier links, each measured on its own tables.

An association is taken among the people who answered both on their scales. A link's mutual
information I gives its strength, sqrt(1 - exp(-2 I)), which is |r| for normal variables. That is
the information on the scales too, unless more lies in the answers off them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dygraph.core.coded import Coded
from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.blocks import PRODUCT
from dygraph.model.layout import total_by
from dygraph.model.pseudo_likelihood.score_tests import design_effects
from dygraph.model.random_effects.patterns import neighbours_in
from dygraph.results.sizes.fit import SizeFit
from dygraph.results.sizes.measures import Measures, fitted_measures, marginal_measures
from dygraph.results.sizes.scaling import TrendScaling
from dygraph.results.sizes.tables import PairTables
from dygraph.structure.posterior import GraphPosterior
from dygraph.structure.scores import Scores

FORMS = ("trend", "table", "product", "off scale")
TREND_FORM, TABLE_FORM, PRODUCT_FORM, OFF_SCALE_FORM = range(len(FORMS))
NEARLY_ONE = 1 - 1e-12
TREND_SHARE = 0.75  # of a link's information; a link whose trend explains this much is called one

Measure = Callable[[Integers, Sequence[Floats], Sequence[Flags]], Measures]


class Links(NamedTuple):
    """Each is (links,), but for the first."""

    ends: Integers  # (links, 2) ascending
    correlation: Floats  # of the reported scores; its sign means something only if both are signed
    information: Floats
    log_odds_ratio: Floats  # of a binary pair, from low to high
    log_bf: Floats  # by Schwarz's approximation
    error: Floats  # of the correlation, or of the strength
    forms: Integers
    nonlinear: Floats  # the probability of more than a trend, given that the pair is joined
    through_style: Floats  # a further part of the correlation, which is no link

    @property
    def association(self) -> Floats:
        return self.correlation + self.through_style * (1 - self.correlation**2)

    @property
    def strength(self) -> Floats:
        return _as_correlation(self.information)

    def have_sign(self, signed: Flags) -> Flags:
        """`signed` is by variable."""
        return signed[self.ends[:, 0]] & signed[self.ends[:, 1]]

    def size(self, signed: Flags) -> Floats:
        """The association or, where that has no sign, the strength."""
        return np.where(self.have_sign(signed), self.association, self.strength)

    @property
    def beyond_trend(self) -> Floats:
        """The strength of what the correlation leaves unexplained."""
        rest = self.information - _normal_information(self.correlation)
        return _as_correlation(np.maximum(rest, 0))


class _Terms(NamedTuple):
    """What the model says of some pairs. Each is (pairs,)."""

    nonlinear: Floats  # probabilities, given that the pair is joined
    product: Floats
    parameters: Floats  # their expected number
    design_effects: Floats
    trend_sds: Floats  # for standardized scores


def links_in_the_model(
    data: Coded,
    posterior: GraphPosterior,
    fit: SizeFit,
    scores: Scores,
    scaling: TrendScaling,
    ends: Integers,
) -> Links:
    held = posterior.held.pairs[*ends.T]
    parameters = (data.sizes[ends] - 1.0).prod(axis=1)
    by_part, of_blocks = _parts_given_joined(posterior, ends)
    contrasts = posterior.joint.contrasts
    reordered = (scores.signed & ~contrasts.ordered)[ends].any(axis=1)
    product = np.maximum(by_part[:, PRODUCT], _in_own_products(posterior, ends))
    beyond_trend = [by_part[:, 1:].max(axis=1), product, reordered, held & (parameters > 1)]
    terms = _Terms(
        nonlinear=np.max(beyond_trend, axis=0),
        product=product,
        parameters=np.where(held, parameters, of_blocks),
        design_effects=design_effects(posterior.shared.tests, contrasts.trends[ends]),
        trend_sds=np.where(held, np.nan, fit.trends.sds[*ends.T] * scaling.sds[ends].prod(axis=1)),
    )
    return _links(partial(fitted_measures, PairTables(data, fit.joint)), ends, scores, terms)


def links_outside_the_model(data: Coded, scores: Scores, ends: Integers) -> Links:
    """Such as that of a derived variable and its source."""
    parameters = (data.sizes[ends] - 1.0).prod(axis=1)
    terms = _Terms(
        nonlinear=(parameters > 1).astype(float),
        product=np.zeros(len(ends)),
        parameters=parameters,
        design_effects=np.ones(len(ends)),
        trend_sds=np.full(len(ends), np.nan),
    )
    return _links(partial(marginal_measures, data), ends, scores, terms)


def _links(measure: Measure, ends: Integers, scores: Scores, terms: _Terms) -> Links:
    on_scale = measure(ends, scores.values, scores.on_scale)
    rows = on_scale.rows.copy()
    whole = on_scale.information * rows  # the log likelihood ratio
    partly_off = np.array([not levels.all() for levels in scores.on_scale])[ends].any(axis=1)
    if partly_off.any():
        every_level = [np.ones_like(levels) for levels in scores.on_scale]
        in_all = measure(ends[partly_off], scores.values, every_level)
        rows[partly_off] = in_all.rows
        whole[partly_off] = in_all.information * in_all.rows
    off_scale = whole / rows - on_scale.information * on_scale.rows / rows

    has_sign = scores.signed[ends[:, 0]] & scores.signed[ends[:, 1]]
    information = np.maximum(on_scale.information, off_scale)
    mostly_trend = _normal_information(on_scale.correlation) > TREND_SHARE * information
    nonlinear = terms.nonlinear > 0.5
    cases = [nonlinear & (off_scale > on_scale.information), terms.product > 0.5]
    cases.append(nonlinear & ~mostly_trend)
    return Links(
        ends=ends,
        correlation=on_scale.correlation,
        information=information,
        log_odds_ratio=on_scale.log_odds_ratio,
        log_bf=whole - terms.parameters * np.log1p(rows / 4) / 2,
        error=_errors(on_scale, terms, has_sign),
        forms=np.select(cases, [OFF_SCALE_FORM, PRODUCT_FORM, TABLE_FORM]),
        nonlinear=terms.nonlinear,
        through_style=np.zeros(len(ends)),
    )


def _errors(measures: Measures, terms: _Terms, has_sign: Flags) -> Floats:
    """That of the trend. If further parameters are uncertain, at least a sample correlation's."""
    variance = np.where(has_sign, measures.variance, (1 - measures.correlation**2) ** 2)
    of_sample = np.sqrt(variance * terms.design_effects / (measures.rows + 1))
    of_trend = measures.slope * terms.trend_sds
    only_trend = (terms.nonlinear <= 0.5) & ~np.isnan(of_trend)
    errors = np.where(only_trend, of_trend, np.fmax(of_trend, of_sample))
    return errors.astype(np.float32).astype(float)  # as the matrix of all pairs holds them


def _normal_information(correlation: Floats) -> Floats:
    return -np.log1p(-np.minimum(correlation**2, NEARLY_ONE)) / 2


def _as_correlation(information: Floats) -> Floats:
    return np.sqrt(-np.expm1(-2 * information))


def _in_own_products(posterior: GraphPosterior, ends: Integers) -> Flags:
    in_products = {
        (min(variable, other), max(variable, other))
        for variable, model in posterior.held.models.items()
        for other in neighbours_in(term for term in model if len(term) > 1)
    }
    return np.array([(a, b) in in_products for a, b in ends.tolist()], np.bool_)


def _parts_given_joined(posterior: GraphPosterior, ends: Integers) -> tuple[Floats, Floats]:
    """(pairs, parts) each part's probability, and (pairs,) the expected number of parameters."""
    layout = posterior.shared.layout
    averages = posterior.shared.averages
    count = len(layout.pairs.first) + 1  # the last is for the pairs that were screened out
    blocks, place = np.nonzero(layout.pairs.of_blocks >= 0)
    pairs = layout.pairs.of_blocks[blocks, place]
    active = averages.active[blocks]
    probabilities = np.zeros((count, PRODUCT + 1))
    np.maximum.at(probabilities, (pairs, np.minimum(layout.parts[blocks], PRODUCT)), active)
    parameters = total_by(pairs, active * layout.block_sizes[blocks], count)

    wanted = layout.pair_numbers(ends)
    joined = np.maximum(np.append(averages.joined, 1.0)[wanted], 1e-6)
    joined[posterior.held.pairs[*ends.T]] = 1.0
    return np.minimum(probabilities[wanted] / joined[:, None], 1), parameters[wanted] / joined
