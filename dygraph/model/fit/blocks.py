"""The blocks of weighing's joint model, as the parameters and the tables of a network."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.linalg import null_space

from dygraph._runtime.types import Floats
from dygraph.data.coded import Coded
from dygraph.model.fit.parameters import Parameters
from dygraph.model.tables import Tables, Term, along_axes
from dygraph.weigh.fit.joint import Joint
from dygraph.weigh.scores.contrasts import Contrasts
from dygraph.weigh.terms.blocks import Block, contrast_spans


def block_parameters(
    data: Coded, contrasts: Contrasts, variances: dict[Block, float]
) -> tuple[Parameters, Floats]:
    """All main effects, and the blocks' parameters; and the prior precision of each."""
    bases = list(map(_basis, contrasts.tables, data.margins))
    precisions: dict[Term, dict[Term, float]] = {
        (at,): {(column,): 0.0 for column in range(1, len(own))} for at, own in enumerate(bases)
    }
    blocks = sorted(variances, key=lambda own: (len(own.variables), own))
    for block, entering in zip(blocks, _entering(contrasts, blocks), strict=True):
        columns = [[contrast + 1 for contrast in own] for own in entering]
        of_term = precisions.setdefault(block.variables, {})
        of_term |= dict.fromkeys(product(*columns), 1 / variances[block])
    functions = {term: np.array(list(own)) for term, own in precisions.items()}
    penalty = np.array([value for own in precisions.values() for value in own.values()])
    return Parameters(bases, functions), penalty


def joint_tables(joint: Joint) -> Tables:
    """The log potentials of a joint model, but for its response style."""
    layout = joint.layout
    contrasts = joint.contrasts
    tables: Tables = {
        (at,): joint.offsets[at] + table @ joint.values[layout.intercepts_of(at)]
        for at, table in enumerate(contrasts.tables)
    }
    _, *by_block = np.split(joint.interactions, layout.first_parameters)
    entering = _entering(contrasts, layout.blocks)
    for (term, _), values, spans in zip(layout.blocks, by_block, entering, strict=True):
        functions = [contrasts.tables[at][:, span] for at, span in zip(term, spans, strict=True)]
        table = along_axes(values.reshape([*map(len, spans)]), functions)
        tables[term] = tables.get(term, 0.0) + table
    return tables


def _basis(contrasts: Floats, margin: Floats) -> Floats:
    """(levels, levels) the constant, the contrasts, and whatever those leave out."""
    basis = np.c_[np.ones(len(contrasts)), contrasts]
    if len(basis) == basis.shape[1]:
        return basis
    return np.c_[basis, null_space(basis.T * margin)]


def _entering(contrasts: Contrasts, blocks: list[Block]) -> Iterator[list[range]]:
    """For each block, which contrasts of each of its variables it multiplies."""
    spans = contrast_spans(contrasts, blocks)
    stops = spans.firsts + spans.counts
    for block, first, stop in zip(blocks, spans.firsts.tolist(), stops.tolist(), strict=True):
        yield list(map(range, first, stop))[: len(block.variables)]
