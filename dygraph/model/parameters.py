"""A log-linear model's parameters, each the product of one function of each of its variables.

They take terms of any order, as the exact likelihood needs. The blocks of a `Layout` translate
into them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import null_space

from dygraph.core.coded import Coded
from dygraph.core.types import Codes, Floats, Integers
from dygraph.model.blocks import Block, contrast_spans
from dygraph.model.contrasts import Contrasts
from dygraph.model.network import Network
from dygraph.model.potentials import Tables, Term, along_axes, subterms
from dygraph.model.pseudo_likelihood.joint import Joint

MOST_PARAMETERS = 3000  # for a dense matrix over them


@dataclass(frozen=True, eq=False)
class Parameters:
    bases: list[Floats]  # for each variable (levels, levels): the constant, then its functions
    functions: dict[Term, Integers]  # for each term (parameters, variables): columns of the bases

    @cached_property
    def spans(self) -> dict[Term, slice]:
        ends = np.cumsum([len(columns) for columns in self.functions.values()]).tolist()
        return {
            term: slice(end - len(columns), end)
            for (term, columns), end in zip(self.functions.items(), ends, strict=True)
        }

    @cached_property
    def orders(self) -> Integers:
        """(parameters,) how many variables each multiplies."""
        return np.array([len(term) for term, columns in self.functions.items() for _ in columns])

    def __len__(self) -> int:
        return len(self.orders)

    def tables(self, values: Floats) -> Tables:
        """Each term's log potentials."""
        tables = {}
        for term, columns in self.functions.items():
            coefficients = np.zeros([len(self.bases[variable]) for variable in term])
            coefficients[tuple(columns.T)] = values[self.spans[term]]
            tables[term] = along_axes(coefficients, [self.bases[variable] for variable in term])
        return tables

    def network(self, values: Floats) -> Network:
        return Network(tuple(map(len, self.bases)), self.tables(values))

    def solve(self, tables: Tables) -> Floats:
        """The values that give the same distribution as these finite log potentials."""
        inverses = [np.linalg.inv(basis) for basis in self.bases]
        values = np.zeros(len(self))
        for term, table in tables.items():
            coefficients = along_axes(table, [inverses[variable] for variable in term])
            for part in subterms([term]):
                if part in self.functions:
                    of_part = coefficients[
                        tuple(slice(None) if variable in part else 0 for variable in term)
                    ]
                    values[self.spans[part]] += of_part[tuple(self.functions[part].T)]
        return values

    def evaluate_bases(self, codes: Codes, shares: list[Floats]) -> list[Floats]:
        """For each variable (functions, rows). A missing value takes its functions' means."""
        values = []
        for basis, margin, row in zip(self.bases, shares, codes, strict=True):
            with_means = np.vstack([basis, margin @ basis]).T
            values.append(with_means.take(row, axis=1, mode="clip"))
        return values

    def features(self, codes: Codes, shares: list[Floats]) -> Floats:
        """(parameters, rows) what each multiplies in each row's log potential."""
        values = self.evaluate_bases(codes, shares)
        features = [
            math.prod(
                values[variable][columns]
                for variable, columns in zip(term, functions.T, strict=True)
            )
            for term, functions in self.functions.items()
        ]
        return np.vstack(features)


def corner_parameters(sizes: tuple[int, ...], generators: list[Term]) -> Parameters:
    """Indicators of all levels but the first, in every part of the generators."""
    bases = [np.c_[np.ones(size), np.eye(size)[:, 1:]] for size in sizes]
    functions = {
        term: np.array(list(product(*(range(1, sizes[variable]) for variable in term))))
        for term in subterms(generators)
    }
    return Parameters(bases, functions)


def block_parameters(
    data: Coded, contrasts: Contrasts, variances: dict[Block, float]
) -> tuple[Parameters, Floats]:
    """All main effects, and the blocks' parameters; and the prior precision of each."""
    bases = list(map(_basis, contrasts.tables, data.margins))
    precisions: dict[Term, dict[Term, float]] = {
        (variable,): {(column,): 0.0 for column in range(1, len(basis))}
        for variable, basis in enumerate(bases)
    }
    blocks = sorted(variances, key=lambda block: (len(block.variables), block))
    for block, entering in zip(blocks, _entering(contrasts, blocks), strict=True):
        columns = [[contrast + 1 for contrast in span] for span in entering]
        of_term = precisions.setdefault(block.variables, {})
        of_term |= dict.fromkeys(product(*columns), 1 / variances[block])
    functions = {term: np.array(list(of_term)) for term, of_term in precisions.items()}
    penalty = np.array([value for of_term in precisions.values() for value in of_term.values()])
    return Parameters(bases, functions), penalty


def joint_tables(joint: Joint) -> Tables:
    """The log potentials of a joint model, but for its response style."""
    layout = joint.layout
    contrasts = joint.contrasts
    tables: Tables = {
        (variable,): joint.offsets[variable] + table @ joint.values[layout.intercepts_of(variable)]
        for variable, table in enumerate(contrasts.tables)
    }
    _, *by_block = np.split(joint.interactions, layout.first_parameters)
    entering = _entering(contrasts, layout.blocks)
    for (term, _), values, spans in zip(layout.blocks, by_block, entering, strict=True):
        functions = [
            contrasts.tables[variable][:, span] for variable, span in zip(term, spans, strict=True)
        ]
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
