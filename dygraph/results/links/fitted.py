"""The tables and sentences of a result that has its data, made when they are asked for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from itertools import chain, product

import numpy as np
import pandas as pd

from dygraph.core.dataset import Order
from dygraph.core.origin import Origin
from dygraph.core.types import Floats, Integers, Name, Pair
from dygraph.results.links.contrast import COMMON, SIZEABLE, Edge, clearest_contrast
from dygraph.results.links.meanings import (
    ALIKE,
    OBSERVED,
    Meaning,
    Meanings,
    Shares,
    Strata,
    edge_size,
)
from dygraph.results.links.questions import Question
from dygraph.results.links.sentences import (
    Split,
    Third,
    comparison,
    same_comparison,
    varying_comparison,
)
from dygraph.results.links.shares import Estimate, Standardizer, Table, pooled
from dygraph.results.result import Result
from dygraph.results.run import Run


class FittedMeanings(Meanings):
    def __init__(
        self,
        run: Run,
        variables: pd.DataFrame,
        orders: Mapping[Name, Order],
        origin: Origin,
        outcome: Name | None = None,
    ):
        super().__init__()
        self._run = run
        self._position = run.data.position
        self._outcome = outcome
        self._splits: dict[frozenset[Name], Split] = {}
        self.questions: dict[Name, Question] = {}
        self._codes: dict[Name, Integers] = {}  # of each question's levels
        for row in variables.to_dict("records"):
            name = row["variable"]
            variable = self._position.get(name)
            seen = () if variable is None else run.data.levels[variable]
            labels = tuple(label for label in row["levels"] if label in seen)
            scale = set(labels).intersection(orders[name].levels if name in orders else ())
            self.levels[name] = labels
            steps = 0 if row["kind"] == "unordered" and name not in origin.cuts else len(scale)
            self.steps[name] = steps
            margin: Floats = np.zeros(0)
            if variable is not None:
                by_code = run.data.labels(variable)
                self._codes[name] = np.array([by_code.index(label) for label in self.levels[name]])
                margin = run.data.shares[variable][self._codes[name]]
            binned = name in origin.cuts
            self.questions[name] = Question(row["short"], self.levels[name], steps, binned, margin)

    def shares(self, given: Name, answer: Name) -> Shares | None:
        """None if either does not vary."""
        if given not in self._position or answer not in self._position:
            return None
        if (given, answer) not in self.tables:
            self.estimate(given, answer)
        return self.tables[given, answer]

    def meaning(self, first: Name, second: Name) -> Meaning:
        ends = frozenset((first, second))
        if ends not in self.sentences:
            given, answer = sorted(ends, key=lambda name: self.questions[name].precedence)
            if given == self._outcome:
                given, answer = answer, given
            self.sentences[ends] = self._described(given, answer)
        return self.sentences[ends]

    def strata(self, given: Name, answer: Name) -> Strata:
        a, b = (self._position.get(name) for name in (given, answer))
        if a is None or b is None or not self._run.adjacency[a, b]:
            return {}
        self.meaning(given, answer)
        split = self._splits.get(frozenset((given, answer)))
        if split is not None and (given, answer) not in self.by_stratum:
            thirds = self._thirds(given, answer, self.estimate(given, answer))
            (tables,) = [third.tables for third in thirds if third.question is split.question]
            self.by_stratum[given, answer] = {
                f"Those {split.question.those(group)}": tables[group].shares
                for group in split.groups
                if group in tables
            }
        return super().strata(given, answer)

    @cached_property
    def _standardizer(self) -> Standardizer:
        return Standardizer(self._run)

    @cached_property
    def among_alike(self) -> str:
        """Rows need not be people."""
        questions = self.questions.values()
        scales = Counter(
            question.labels[: question.steps] for question in questions if question.steps > 2
        )
        is_survey = (
            any(question.is_said for question in questions) or max(scales.values(), default=0) > 2
        )
        return f"Among {'people' if is_survey else 'cases'} otherwise alike"

    def estimate(self, given: Name, answer: Name) -> Estimate:
        """With its whole table, and `comparable`, in the questions' order of levels."""
        by_code = self._standardizer.estimate(self._position[given], self._position[answer])
        whole = self._in_order(by_code.whole, given, answer)
        people = by_code.people[self._codes[given]]
        self.tables[given, answer] = Shares(whole.shares, by_code.basis, people)
        comparable = by_code.comparable
        if comparable is not None:
            comparable = comparable[np.ix_(self._codes[given], self._codes[given])]
        return by_code._replace(whole=whole, comparable=comparable)

    def _in_order(self, table: Table, given: Name, answer: Name) -> Table:
        cells = (self._codes[given][:, None], self._codes[answer])
        return Table(table.shares[cells], table.counts[cells])

    def _described(self, given: Name, answer: Name) -> Meaning:
        both = f"{self.questions[given].name} and {self.questions[answer].name}"
        if given not in self._position or answer not in self._position:
            return Meaning(given, answer, f"Of {both}, one does not vary, so no shares differ.")
        forward = self.estimate(given, answer)
        if not forward.whole.counts.any():
            return Meaning(given, answer, f"No row has both {both}, so no shares can be given.")
        edge = self._edge(given, answer)
        if sentence := self._sentence(given, answer, forward, edge):
            return Meaning(given, answer, sentence)
        if answer != self._outcome:
            backward = self.estimate(answer, given)
            if sentence := self._sentence(answer, given, backward, edge):
                return Meaning(answer, given, sentence)
        if edge.off_scale:
            labels = [self.questions[name].off_scale_labels for name in (given, answer)]
            answers = " or ".join(dict.fromkeys(chain(*labels)))
            return Meaning(
                given,
                answer,
                f"The link of {both} lies in answers off the scale ({answers}), which too few gave "
                "to compare their shares.",
            )
        return Meaning(given, answer, f"The link of {both} rests on too few rows to give shares.")

    def _edge(self, given: Name, answer: Name) -> Edge:
        """What its numbers say, which the sentence must agree with."""
        if not self._run.settings.weigh:
            return Edge()
        values = self._run.decision.edge_columns(self._position[given], self._position[answer])
        if values["form"] == "off scale":
            return Edge(off_scale=True)
        if "association" not in values:
            return Edge()
        is_trend = values["form"] == "trend"
        is_clear = values["association_low"] * values["association_high"] > 0
        return Edge(np.sign(values["association"]) * (is_trend or is_clear), is_trend)

    def _sentence(self, given: Name, answer: Name, estimate: Estimate, edge: Edge) -> str | None:
        """None if every contrast would rest on a rare level."""
        questions = (self.questions[given], self.questions[answer])
        thirds = self._thirds(given, answer, estimate)
        is_product = bool(thirds) and estimate.basis == ALIKE and not edge.off_scale
        if is_product and (split := varying_comparison(*questions, thirds)):
            self._splits[frozenset((given, answer))] = split
            return f"{self.among_alike} {split.text}."
        ending = "; the link lies mostly in answers off the scale." if edge.off_scale else "."
        if thirds and not edge.off_scale:
            names = sorted(third.question.name for third in thirds)
            ending = f"; the link varies with {' and '.join(names[:2])}."

        attempts = [(self._opening(given, answer, estimate), estimate.comparable)]
        if estimate.comparable is not None:
            attempts.append(("Though not all other answers can be held fixed", None))
        faint = None
        for (opening, comparable), rarity in product(attempts, (COMMON, SIZEABLE)):
            contrast = clearest_contrast(estimate.whole, *questions, rarity, comparable, edge)
            if contrast is not None:
                text = comparison(contrast, *questions) + ending
                if contrast.is_visible:
                    return f"{opening}, {text}"
                faint = faint or f"{opening}, the common answers hardly differ: {text}"
        return faint

    def _opening(self, given: Name, answer: Name, estimate: Estimate) -> str:
        if estimate.basis != OBSERVED:
            return self.among_alike
        derived = answer if self._position[answer] in self._standardizer.sources else given
        name = self.questions[derived].name
        return f"With nothing held fixed, as {name} is derived from other columns"

    def _thirds(self, given: Name, answer: Name, estimate: Estimate) -> list[Third]:
        thirds = []
        for variable, by_code in (estimate.by_third or {}).items():
            name = self._run.data.names[variable]
            tables = {}
            for group, levels in enumerate(self.questions[name].groups):
                parts = [by_code[code] for code in self._codes[name][levels] if code in by_code]
                if parts:
                    tables[group] = self._in_order(pooled(parts), given, answer)
            thirds.append(Third(self.questions[name], tables))
        return thirds


def across_groups(results: Mapping[str, Result], ends: Pair) -> str | None:
    """The group with the largest link chooses the contrast. None if no group can show one."""
    linked = {
        name: result._details.meanings
        for name, result in results.items()
        if ends in result.graph.edges and isinstance(result._details.meanings, FittedMeanings)
    }
    if not linked:
        return None
    first = max(linked, key=lambda name: edge_size(results[name].graph.edges[ends]))
    leading = linked.pop(first)
    given, answer, _ = leading.meaning(*ends)
    questions = (leading.questions[given], leading.questions[answer])
    estimate = leading.estimate(given, answer)
    edge = leading._edge(given, answer)
    contrast = clearest_contrast(estimate.whole, *questions, COMMON, None, edge)
    if contrast is None or estimate.basis != ALIKE:
        return None

    parts = [f"{leading.among_alike} in {first}, {comparison(contrast, *questions, ends=False)}"]
    for name in results:
        if name in linked:
            table = _on_levels_of(leading, linked[name], given, answer)
            parts.append(f"in {name}, {same_comparison(contrast, table, *questions)}")
        elif name != first:
            parts.append(f"in {name}, no link was found")
    return "; ".join(parts) + "."


def _on_levels_of(
    leading: FittedMeanings, other: FittedMeanings, given: Name, answer: Name
) -> Table:
    """A group may lack levels that another has."""
    down, across = (
        np.array([[a == b for b in other.levels[end]] for a in leading.levels[end]], float)
        for end in (given, answer)
    )
    table = other.estimate(given, answer).whole
    return Table(down @ np.nan_to_num(table.shares) @ across.T, down @ table.counts @ across.T)
