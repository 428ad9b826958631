"""The stepwise search's decision, by each pair's Bayes factor from its two ends."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from dygraph.core.types import Flags
from dygraph.model.blocks import PRODUCT, TREND, Block, table_blocks, trends_among
from dygraph.model.contrasts import Contrasts
from dygraph.model.pseudo_likelihood.joint import Needs
from dygraph.model.pseudo_likelihood.newton import RIDGE_SD
from dygraph.results.decisions.merged import Decision, Grounds
from dygraph.structure.missing import needed_neighbours
from dygraph.structure.spike_slab.candidates import stepwise_strength
from dygraph.structure.spike_slab.tuning import STRONG
from dygraph.structure.stepwise.graph import StepwiseGraph
from dygraph.structure.stepwise.models import neighbours_in
from dygraph.structure.stepwise.scope import Sources
from dygraph.structure.stepwise.tuning import USUAL_SD


@dataclass(frozen=True, eq=False, kw_only=True)
class StepwiseDecision(Decision):
    stepwise: StepwiseGraph

    @property
    def sources(self) -> Sources:
        return self.stepwise.sources

    @property
    def needs(self) -> Needs:
        return needed_neighbours(self.data, self.stepwise)

    def edge_columns(self, a: int, b: int) -> dict[str, Any]:
        evidence = self.stepwise.evidence(self.data, a, b)
        columns = {"log_bayes_factor": evidence.log_bf, "strength": evidence.strength}
        if evidence.log_odds_ratio is not None:
            columns["log_odds_ratio"] = evidence.log_odds_ratio
        return columns

    def grounds(self, a: int, b: int) -> Grounds:
        stepwise = self.stepwise
        assert stepwise.thresholds is not None
        log_bf = stepwise.evidence(self.data, a, b).log_bf
        threshold = float(stepwise.thresholds[a, b])
        around = {*neighbours_in(stepwise.models[a]), *neighbours_in(stepwise.models[b])} - {a, b}
        given = ", ".join(sorted(str(self.data.names[variable]) for variable in around)) or "none"
        sentences = [
            f"Given their other neighbours ({given}), the log Bayes factor for the edge is "
            f"{log_bf:.2f}; it must exceed {threshold:.2f}."
        ]
        if log_bf > threshold and b not in stepwise.tested[a]:
            sentences.append(
                "Neither variable's own search took the other up, so it was not decided."
            )
        return Grounds(sentences, log_bf, threshold)

    def _known_terms(self) -> tuple[Contrasts, dict[Block, float]]:
        contrasts, _ = super()._known_terms()
        blocks = _stepwise_blocks(contrasts, self.stepwise, self.adjacency)
        return contrasts, dict.fromkeys(blocks, RIDGE_SD**2)


def _stepwise_blocks(contrasts: Contrasts, stepwise: StepwiseGraph, allowed: Flags) -> set[Block]:
    """`allowed` is (variables, variables)."""
    blocks = set()
    for a, b in np.argwhere(np.triu(stepwise.adjacency & allowed)).tolist():
        if _is_strong(stepwise, a, b):
            blocks.update(table_blocks(contrasts, a, b))
        else:
            blocks.add(Block((a, b), TREND))
    for members in _selected_sets(stepwise):
        if all(allowed[pair] for pair in combinations(members, 2)):
            blocks.update(trends_among(members))
            if len(members) == 3:
                blocks.add(Block(members, PRODUCT))
    return blocks


def _is_strong(stepwise: StepwiseGraph, a: int, b: int) -> bool:
    prior_sd = max(stepwise.models[a].get((b,), 0.0), stepwise.models[b].get((a,), 0.0))
    return prior_sd > USUAL_SD or stepwise_strength(stepwise, a, b) > STRONG


def _selected_sets(stepwise: StepwiseGraph) -> set[tuple[int, ...]]:
    """The variables of each term of the search's models, three at a time where they are more."""
    return {
        tuple(sorted((target, *others)))
        for target, model in enumerate(stepwise.models)
        for term in model
        if term
        for others in combinations(term, min(len(term), 2))
    }
