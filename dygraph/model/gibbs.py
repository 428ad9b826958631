"""Gibbs sampling of a network, with one chain for each row."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from dygraph._runtime.jit import lean_kernel
from dygraph._runtime.types import Array
from dygraph.data.observations import MISSING
from dygraph.model.network import Network, Term

SWEEPS = 300  # from independent draws; strongly correlated scales take about 200 to settle
_CHAINS = 1000
_KEPT_SWEEPS = 100
_TEMPERATURES = 500


class Links(NamedTuple):
    """For each variable, its terms, with itself as their last axis."""

    sizes: Array
    first_term: Array  # (variables + 1,)
    starts: Array  # (terms + 1,) in `tables`
    others: Array  # (terms, width) the other variables, padded with -1
    tables: Array


def _links(network: Network) -> Links:
    listed = [(at, term) for at, terms in enumerate(network.around) for term in terms]
    others = np.full((len(listed), max(map(len, network.terms))), -1)
    for row, (at, term) in zip(others, listed, strict=True):
        row[: len(term) - 1] = [other for other in term if other != at]
    tables = [np.moveaxis(network.terms[term], term.index(at), -1).ravel() for at, term in listed]
    first, starts = (np.cumsum([0, *map(len, own)]) for own in (network.around, tables))
    return Links(
        np.array(network.sizes), first, starts, others, np.concatenate(tables, dtype=float)
    )


@lean_kernel
def _sweep(links: Links, heat: float, state: Array, uniforms: Array, mass: Array) -> None:
    """Draw each value whose uniform is not negative. `heat` multiplies all terms but its own."""
    for variable in range(len(state)):
        size = links.sizes[variable]
        for row in range(state.shape[1]):
            if uniforms[variable, row] < 0:
                continue
            for level in range(size):
                mass[level] = 0.0
            for term in range(links.first_term[variable], links.first_term[variable + 1]):
                cell, place = 0, 0
                while links.others[term, place] >= 0:
                    other = np.uint64(links.others[term, place])
                    cell, place = cell * links.sizes[other] + state[other, row], place + 1
                for level in range(size):
                    mass[level] += links.tables[
                        np.uint64(links.starts[term] + cell * size + level)
                    ] * (heat if place else 1.0)
            top, total = mass[0], 0.0
            for level in range(1, size):
                top = mass[level] if mass[level] > top else top
            for level in range(size):
                total += math.exp(mass[level] - top)
                mass[level] = total
            drawn = 0
            for level in range(size - 1):
                drawn += mass[level] <= uniforms[variable, row] * total
            state[variable, row] = drawn


def chains(
    network: Network,
    codes: Array,
    heats: Array,
    rng: np.random.Generator,
    start: Array | None = None,
) -> Iterator[Array]:
    """The state after each sweep. Known `codes` stay; the rest start at random or `start`."""
    links, known, mass = _links(network), codes != MISSING, np.empty(MISSING)
    state = np.array(
        [rng.integers(size, size=codes.shape[1], dtype=np.int32) for size in network.sizes],
        np.uint8,
    )
    state = state if start is None else np.array(start, order="C")
    np.copyto(state, codes, where=known)
    for heat in heats.tolist():
        uniforms = rng.random(state.shape, dtype=np.float32)
        np.copyto(uniforms, -1, where=known)
        _sweep(links, heat, state, uniforms, mass)
        yield state


def draw_rows(network: Network, rows: int, sweeps: int, rng: np.random.Generator) -> Array:
    *_, state = chains(
        network, np.full((len(network.sizes), rows), MISSING, np.uint8), np.ones(sweeps), rng
    )
    return state


class Approximate:
    """A network's answers by seeded simulation, each with its Monte Carlo standard error."""

    def __init__(self, network: Network):
        self.network = network

    def _kept(self, codes: Array, burn: int) -> Iterator[Array]:
        states = chains(self.network, codes, np.ones(burn + _KEPT_SWEEPS), np.random.default_rng(0))
        return (state for sweep, state in enumerate(states) if sweep >= burn)

    def joint(self, wanted: Term, given: Mapping[int, int]) -> tuple[Array, float]:
        codes = np.full((len(self.network.sizes), _CHAINS), MISSING, np.uint8)
        for at, code in given.items():
            codes[at] = code
        shape = [self.network.sizes[at] for at in wanted]
        cells = np.array(
            [
                np.ravel_multi_index(tuple(state[list(wanted)]), shape)
                for state in self._kept(codes, SWEEPS)
            ]
        )
        shares = np.bincount(cells.ravel(), minlength=math.prod(shape)) / cells.size
        errors = [
            (cells == cell).mean(axis=0).std() / _CHAINS**0.5 for cell in np.argsort(-shares)[:10]
        ]
        return shares.reshape(shape), float(max(errors))

    def predict(self, target: int, codes: Array) -> tuple[Array, float]:
        """The error is from two chains for each row, and typical of a probability."""
        chances = sum(
            softmax(self.network.logits(target, state), axis=1)
            for state in self._kept(np.tile(codes, 2), 50)
        )
        first, second = np.split(np.asarray(chances) / _KEPT_SWEEPS, 2)
        return (first + second) / 2, float(np.sqrt(np.mean((first - second) ** 2)) / 2)

    def log_sums(self, codes: Array) -> tuple[Array, float]:
        """For each row, over the cells that agree with it, by annealed importance sampling.

        The error is that of the rows' mean.
        """
        network, copies = self.network, max(400 // codes.shape[1], 4)
        codes = np.repeat(codes, copies, axis=1)
        mains = [network.terms[at,] for at in range(len(codes))]
        rest = Network(
            network.sizes, {term: own for term, own in network.terms.items() if len(term) > 1}
        )
        logs = sum(
            np.r_[own, np.full(MISSING + 1 - len(own), logsumexp(own))][row]
            for own, row in zip(mains, codes, strict=True)
        )
        steps = _TEMPERATURES if (codes == MISSING).mean() > 0.5 else _TEMPERATURES // 10
        for state in chains(network, codes, np.arange(steps) / steps, np.random.default_rng(0)):
            logs = logs + rest.energy(state) / steps
        logs = np.reshape(logs, (-1, copies))
        errors = (softmax(logs, axis=1) ** 2).sum(axis=1) - 1 / copies
        return logsumexp(logs, axis=1) - math.log(copies), float(
            np.sqrt(max(errors.sum(), 0)) / len(logs)
        )
