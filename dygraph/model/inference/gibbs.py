"""Gibbs sampling of a network, with one chain for each row."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dygraph.core.dataset import MISSING
from dygraph.core.runtime.jit import lean_kernel, step
from dygraph.core.types import Codes, Floats, Integers
from dygraph.model.network import Network

SWEEPS = 300  # from independent draws; strongly correlated scales take about 200 to settle


class Links(NamedTuple):
    """For each variable, its terms, with itself as their last axis."""

    sizes: Integers  # (variables,)
    first_term: Integers  # (variables + 1,)
    starts: Integers  # (terms + 1,) in `tables`
    others: Integers  # (terms, width) the other variables, padded with -1
    tables: Floats


def _links(network: Network) -> Links:
    listed = [(variable, term) for variable, terms in enumerate(network.around) for term in terms]
    others = np.full((len(listed), max(map(len, network.terms))), -1)
    for row, (variable, term) in zip(others, listed, strict=True):
        row[: len(term) - 1] = [other for other in term if other != variable]
    tables = [network.facing(term, variable).ravel() for variable, term in listed]
    return Links(
        sizes=np.array(network.sizes),
        first_term=np.cumsum([0, *map(len, network.around)]),
        starts=np.cumsum([0, *map(len, tables)]),
        others=others,
        tables=np.concatenate(tables, dtype=float),
    )


@step
def _gather_logits(
    links: Links, heat: float, state: Codes, variable: int, row: int, logits: Floats
) -> None:
    size = links.sizes[variable]
    for level in range(size):
        logits[level] = 0.0
    for term in range(links.first_term[variable], links.first_term[variable + 1]):
        cell = 0
        place = 0
        while links.others[term, place] >= 0:
            other = np.uint64(links.others[term, place])
            cell = cell * links.sizes[other] + state[other, row]
            place += 1
        first = links.starts[term] + cell * size
        factor = heat if place else 1.0
        for level in range(size):
            logits[level] += links.tables[np.uint64(first + level)] * factor


@step
def _draw_level(logits: Floats, size: int, uniform: float) -> int:
    """The logits are overwritten by the cumulative masses."""
    top = logits[0]
    for level in range(1, size):
        top = logits[level] if logits[level] > top else top
    total = 0.0
    for level in range(size):
        total += math.exp(logits[level] - top)
        logits[level] = total
    drawn = 0
    for level in range(size - 1):
        drawn += logits[level] <= uniform * total
    return drawn


@lean_kernel
def _sweep(links: Links, heat: float, state: Codes, uniforms: Floats, logits: Floats) -> None:
    """Draw each value whose uniform is not negative. `heat` multiplies all terms but its own."""
    for variable in range(len(state)):
        size = links.sizes[variable]
        for row in range(state.shape[1]):
            if uniforms[variable, row] >= 0:
                _gather_logits(links, heat, state, variable, row, logits)
                state[variable, row] = _draw_level(logits, size, uniforms[variable, row])


def unknown(variables: int, rows: int) -> Codes:
    return np.full((variables, rows), MISSING, np.uint8)


def padded(codes: Codes, variables: int) -> Codes:
    """The same rows, with any further variables unknown."""
    return np.vstack([codes, unknown(variables - len(codes), codes.shape[1])])


def chains(
    network: Network,
    codes: Codes,
    heats: Floats,
    rng: np.random.Generator,
    start: Codes | None = None,
) -> Iterator[Codes]:
    """The state after each sweep. Known `codes` stay; the rest start at random or `start`.

    The network is in tables alone; see `Network.unfolded`.
    """
    links = _links(network)
    known = codes != MISSING
    scratch = np.empty(MISSING)
    random = [rng.integers(size, size=codes.shape[1], dtype=np.int32) for size in network.sizes]
    state = np.array(random if start is None else start, np.uint8, order="C")
    np.copyto(state, codes, where=known)
    for heat in heats.tolist():
        uniforms = rng.random(state.shape, dtype=np.float32)
        np.copyto(uniforms, -1, where=known)
        _sweep(links, heat, state, uniforms, scratch)
        yield state


def filled_in(network: Network, codes: Codes, sweeps: int, rng: np.random.Generator) -> Codes:
    """The same rows, with each gap drawn given the rest of its row."""
    unfolded = network.unfolded
    *_, state = chains(unfolded, padded(codes, len(unfolded.sizes)), np.ones(sweeps), rng)
    return state[: len(codes)]


def draw_rows(network: Network, rows: int, sweeps: int, rng: np.random.Generator) -> Codes:
    """(variables, rows), each row from a chain of its own."""
    return filled_in(network, unknown(len(network.sizes), rows), sweeps, rng)


def moved(network: Network, codes: Codes, sweeps: int, rng: np.random.Generator) -> Codes:
    """Where chains end that start at these complete rows."""
    start = codes
    if style := network.style:
        logits = style.class_logits(style.totals(codes))
        classes = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
        start = np.vstack([codes, classes.astype(np.uint8)])
    *_, state = chains(network.unfolded, unknown(*start.shape), np.ones(sweeps), rng, start)
    return state[: len(codes)]
