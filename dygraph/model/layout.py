"""Where the joint model's parameters stand. No other module needs to know.

An array's axis runs over one of these:

    variable    numbered as in the coded data
    contrast    all variables' contrasts, one variable after another
    feature     the contrasts, the constant, and then the controls
    block       in sorted order
    pair        the pairs of variables that some block joins
    parameter   the interactions, block by block; an intercept for each contrast; and the
                controls' slopes
    slot        one appearance of a parameter in one variable's conditional distribution

An interaction of two variables has two slots, a product three, and the others one. With
contrasts A, B and C of three binary variables, and blocks AB and ABC:

    parameter   AB   ABC   A   B   C
    slot        A:1  A:BC  A:B    B:1  B:AC  B:A    C:1  C:AB

Slots are sorted by the contrast before the colon, so each variable's stand together. What
follows the colon is the product of two features, the slot's factors.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dygraph.core.types import Flags, Floats, Integers
from dygraph.model.blocks import PRODUCT, TREND, Block, Spans, contrast_spans
from dygraph.model.contrasts import Contrasts
from dygraph.model.controls import Controls

# The three pairs among a block's members, and the member that each leaves out.
_FIRST = np.array([0, 0, 1])
_SECOND = np.array([1, 2, 2])
_LEFT_OUT = np.array([2, 1, 0])


class Slots(NamedTuple):
    parameters: Integers  # (slots,)
    contrasts: Integers  # (slots,) of the variable in whose conditional it stands
    factors: Integers  # (slots, 2) features
    runs: Integers  # (contrasts + 1,) each one's first slot, which is its intercept


class Pairs(NamedTuple):
    first: Integers  # (pairs,) the lower variable
    second: Integers  # (pairs,) the higher
    of_blocks: Integers  # (blocks, 3) the pairs that each joins, padded with -1

    @property
    def ends(self) -> tuple[Integers, Integers]:
        """An index into a matrix over the variables."""
        return self.first, self.second


class Trends(NamedTuple):
    """The blocks that are a pair's trend. Each is (trends,)."""

    blocks: Integers
    parameters: Integers
    pairs: Integers
    first: Integers  # the lower variable
    second: Integers


class EdgeTerms(NamedTuple):
    """The interactions that hold both ends of each of some edges, by edge and third feature."""

    starts: Integers  # (edges + 1,) each one's first link
    features: Integers  # (links, 3) the two ends' contrasts, and a third or the constant
    parameters: Integers  # (links,)


class Layout:
    """The blocks of a model, and the operations that move values between its axes."""

    def __init__(
        self, contrasts: Contrasts, blocks: Iterable[Block], controls: Controls | None = None
    ):
        self.contrasts = contrasts
        self.controls = Controls() if controls is None else controls
        self.blocks = sorted(blocks)
        self.parts = np.array([block.part for block in self.blocks], np.int64)
        spans = contrast_spans(contrasts, self.blocks)
        self.members = spans.members
        self.block_sizes = spans.sizes
        self.interactions = int(self.block_sizes.sum())  # their number
        # (parameters, 3) the features that each multiplies, padded with -1
        self.columns = np.vstack(
            [_interactions(contrasts, spans), _nuisance_terms(contrasts, self.controls)]
        )
        self.slots = _slots(self.columns, self.constant)
        self.order = np.bincount(self.slots.parameters)  # (parameters,) each one's slots
        self._first_slots = self.slots.runs[contrasts.starts]
        self.slot_counts = np.diff(self._first_slots)  # (variables,)

    @property
    def variables(self) -> int:
        return len(self.contrasts.tables)

    @property
    def parameters(self) -> int:
        return len(self.columns)

    @property
    def constant(self) -> int:
        """The feature that is always 1."""
        return self.contrasts.width

    @property
    def features(self) -> int:
        return self.constant + 1 + len(self.controls)

    @property
    def on_long_scales(self) -> Flags:
        """(blocks,) those of two variables, of which one at least is a long scale."""
        return (self.parts < PRODUCT) & self.contrasts.long_scales[self.members[:, :2]].any(axis=1)

    # Parameters and slots

    def by_slot(self, by_parameter: Floats) -> Floats:
        return by_parameter[self.slots.parameters]

    def total_by_parameter(self, by_slot: Floats) -> Floats:
        return total_by(self.slots.parameters, by_slot, self.parameters)

    def total_by_variable(self, by_slot: Floats) -> Floats:
        return np.add.reduceat(by_slot, self._first_slots[:-1])

    def parameters_of(self, variables: Flags) -> Integers:
        """Those that have a slot in the conditional of any of these variables."""
        return self.slots.parameters[np.repeat(variables, self.slot_counts)]

    def slots_of(self, variable: int) -> range:
        """Those of its conditional."""
        return range(self._first_slots[variable], self._first_slots[variable + 1])

    def intercepts_of(self, variable: int) -> slice:
        """Among the parameters."""
        span = self.contrasts.of(variable)
        return slice(self.interactions + span.start, self.interactions + span.stop)

    def slopes_on(self, controls: range) -> Flags:
        """(slots,) those whose factor is one of these controls."""
        control = self.slots.factors[:, 0] - (self.constant + 1)
        return (control >= controls.start) & (control < controls.stop)

    @cached_property
    def shared_slots(self) -> Flags:
        """(slots,) those of interactions, which stand in several conditionals."""
        return self.slots.parameters < self.interactions

    @cached_property
    def nuisance_slots(self) -> Integers:
        """(variables, most) the other slots of each conditional, padded with -1."""
        slots = np.flatnonzero(~self.shared_slots)
        counts = np.bincount(self.contrasts.owners[self.slots.contrasts[slots]])
        padded = np.full((self.variables, counts.max()), -1)
        padded[np.arange(counts.max()) < counts[:, None]] = slots
        return padded

    def carried(self, earlier: Layout, values: Floats) -> Floats:
        """Another layout's values for the parameters that both have, and zero for the rest.

        Their contrasts are the same, and these controls are the first of the earlier ones.
        """
        digits = (earlier.features + 1) ** np.arange(3)
        keys = (self.columns + 1) @ digits
        earlier_keys = (earlier.columns + 1) @ digits
        _, here, there = np.intersect1d(keys, earlier_keys, True, return_indices=True)
        moved = np.zeros(self.parameters)
        moved[here] = values[there]
        return moved

    # Blocks

    @cached_property
    def first_parameters(self) -> Integers:
        """(blocks,)"""
        return np.cumsum(self.block_sizes) - self.block_sizes

    def by_interaction(self, by_block: Floats) -> Floats:
        return np.repeat(by_block, self.block_sizes)

    def slots_of_blocks(self, blocks: Flags) -> Flags:
        """(slots,) those of the marked blocks."""
        by_parameter = np.zeros(self.parameters, np.bool_)
        by_parameter[: self.interactions] = np.repeat(blocks, self.block_sizes)
        return by_parameter[self.slots.parameters]

    def mean_by_block(self, by_interaction: Floats) -> Floats:
        return np.add.reduceat(by_interaction, self.first_parameters) / self.block_sizes

    def total_by_member(self, by_block: Floats) -> Floats:
        """(variables,) the sum over the blocks that hold each."""
        block, member = np.nonzero(self.members >= 0)
        return total_by(self.members[block, member], by_block[block], self.variables)

    # Pairs

    @cached_property
    def pairs(self) -> Pairs:
        first = self.members[:, _FIRST]
        second = self.members[:, _SECOND]
        exists = second >= 0
        keys, numbers = np.unique((first * self.variables + second)[exists], return_inverse=True)
        of_blocks = np.full(second.shape, -1)
        of_blocks[exists] = numbers
        return Pairs(keys // self.variables, keys % self.variables, of_blocks)

    def pair_numbers(self, ends: Integers) -> Integers:
        """Of each row of `ends`, which is (edges, 2); -1 if no block joins it."""
        return _find(np.column_stack(self.pairs.ends), ends, self.variables)

    @cached_property
    def trends(self) -> Trends:
        blocks = np.flatnonzero(self.parts == TREND)
        first, second, _ = self.members[blocks].T
        pairs = self.pairs.of_blocks[blocks, 0]
        return Trends(blocks, self.first_parameters[blocks], pairs, first, second)

    def links(self, ends: Integers) -> EdgeTerms:
        """`ends` is (edges, 2), in ascending order."""
        columns = self.columns[: self.interactions]
        pair, parameters = np.nonzero(columns[:, _SECOND].T >= 0)
        first = columns[parameters, _FIRST[pair]]
        second = columns[parameters, _SECOND[pair]]
        third = columns[parameters, _LEFT_OUT[pair]]
        third[third < 0] = self.constant
        features = np.column_stack([first, second, third])
        edges = _find(ends, self.contrasts.owners[features[:, :2]], self.variables)
        by_edge = np.lexsort((third, edges))
        wanted = by_edge[edges[by_edge] >= 0]
        starts = np.searchsorted(edges[wanted], np.arange(len(ends) + 1))
        return EdgeTerms(starts, features[wanted], parameters[wanted])


def total_by(groups: Integers, values: Floats | Integers, count: int) -> Floats:
    """(count,) the sum of the values in each group."""
    return np.bincount(groups, values, count).astype(float, copy=False)


def _interactions(contrasts: Contrasts, spans: Spans) -> Integers:
    """Each block's parameters count through its variables' contrasts, the last one's fastest."""
    sizes = spans.sizes
    block = np.repeat(np.arange(len(sizes)), sizes)
    place_in_block = np.arange(len(block)) - (np.cumsum(sizes) - sizes)[block]
    strides = np.cumprod(spans.counts[:, ::-1], axis=1)[:, ::-1] // spans.counts
    steps = place_in_block[:, None] // strides[block] % spans.counts[block]
    firsts = np.where(spans.members < 0, -1, contrasts.starts[spans.members] + spans.firsts)
    return firsts[block] + steps


def _nuisance_terms(contrasts: Contrasts, controls: Controls) -> Integers:
    """The intercepts, and then the slopes."""
    intercepts = np.full((contrasts.width, 3), -1)
    intercepts[:, 0] = np.arange(contrasts.width)
    contrast, control = controls.slopes(contrasts).T
    slopes = np.column_stack([contrast, contrasts.width + 1 + control, np.full_like(control, -1)])
    return np.vstack([intercepts, slopes])


def _slots(columns: Integers, constant: int) -> Slots:
    parameters, member = np.nonzero((columns >= 0) & (columns < constant))
    contrasts = columns[parameters, member]
    others = _LEFT_OUT[member]  # the pair that leaves this member out
    first = columns[parameters, _FIRST[others]]
    second = columns[parameters, _SECOND[others]]
    factors = np.column_stack([first, second])
    factors[factors < 0] = constant
    order = np.lexsort((factors[:, 0], factors[:, 1], first >= 0, contrasts))
    runs = np.searchsorted(contrasts[order], np.arange(constant + 1))
    return Slots(parameters[order], contrasts[order], factors[order], runs)


def _find(known: Integers, wanted: Integers, variables: int) -> Integers:
    """The row of `known`, which ascends, that equals each row of `wanted`; or -1."""
    digits = np.array([variables, 1])
    keys = np.append(known @ digits, variables**2)
    places = np.searchsorted(keys, wanted @ digits)
    return np.where(keys[places] == wanted @ digits, places, -1)
