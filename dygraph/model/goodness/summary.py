"""The figures by which a fit is judged, and their wording."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from dygraph.core.text import counted

PAIR_COLUMNS = ["source", "target", "deviance", "df"]
_FEW_CELLS = 10_000
PAIR_LEVEL = 0.01  # of the test of each two-way table


class TwoWay(NamedTuple):
    """How well the two-way tables are reproduced.

    A table's gap is its dissimilarity index: the share of its observations that would have to
    change cells to match the fit.

    Attributes
    ----------
    tables : int
        The number of two-way tables.
    misfits : int
        The number that differ from the fit at the 1% level.
    mean_gap, largest_gap : float
        The mean and the largest of the tables' gaps.
    chance_gap : float
        The mean gap that a fresh sample from the model would have.
    """

    tables: int
    misfits: int
    mean_gap: float
    largest_gap: float
    chance_gap: float

    def describe(self) -> str:
        """Put these figures in words.

        Returns
        -------
        str
            Two sentences.
        """
        return (
            f"Two-way tables: {self.misfits:,} of {self.tables:,} "
            f"{'differs' if self.misfits == 1 else 'differ'} from the fit at the "
            f"{PAIR_LEVEL:.0%} level. The fit misplaces {self.mean_gap:.1%} of a table's people "
            f"on average, and at most {self.largest_gap:.1%}; in a fresh sample, chance alone "
            f"would misplace {self.chance_gap:.1%}."
        )


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit:
    """How well a model fits its data, from `MarkovNetwork.goodness_of_fit`.

    Attributes
    ----------
    deviance : float
        The likelihood-ratio statistic against the saturated model, on the complete rows.
    df : int
        The deviance's degrees of freedom.
    p_value : float
        The deviance's p-value, or NaN where it would mislead.
    bic : float
        Minus twice the log likelihood, plus the number of parameters times the log of the number
        of observations. Lower is better.
    worst_pairs : pandas.DataFrame
        The pairs whose two-way tables are reproduced worst, each with its `deviance` and `df`.
    caveats : tuple of str
        Why there is no p-value, or why a figure may mislead.
    two_way : TwoWay or None
        A summary of all two-way tables. None for one variable, and from a file of format 1.
    aic : float
        As `bic`, but each parameter costs 2. NaN from a file that was saved without it.
    pearson : float
        Pearson's chi-square statistic, on the same degrees of freedom. NaN likewise.
    """

    deviance: float
    df: int
    p_value: float
    bic: float
    worst_pairs: pd.DataFrame
    caveats: tuple[str, ...]
    two_way: TwoWay | None = None
    aic: float = math.nan
    pearson: float = math.nan

    def findings(self) -> list[str]:
        """Put the fit in words.

        Returns
        -------
        list of str
            A line on the deviance and one on the two-way tables, if any. The tables come first if
            there are far more cells than observations, so that the deviance says little.
        """
        test = [self._describe_test()]
        tables = [self.two_way.describe()] if self.two_way else []
        return tables + test if self.df > _FEW_CELLS and math.isnan(self.p_value) else test + tables

    def _describe_test(self) -> str:
        df = f"{self.df:,}" if self.df < 10**12 else f"about 1e{math.log10(self.df):.0f}"
        if self.df == 0:
            verdict = "as the model is saturated"
        elif math.isnan(self.p_value):
            verdict = "with no p-value"
        else:
            verdict = f"p = {self.p_value:.3g}"
        others = {"Pearson's statistic": self.pearson, "AIC": self.aic, "BIC": self.bic}
        known = [
            f"{name} {_shown(value)}" for name, value in others.items() if not math.isnan(value)
        ]
        test = f"Deviance {_shown(self.deviance)} on {df} degrees of freedom, {verdict}"
        return "; ".join([test, *known])

    def __repr__(self) -> str:
        """The caveats have been given as warnings."""
        pointer = [f"See the {counted(len(self.caveats), 'caveat')}."] if self.caveats else []
        return "\n".join([*self.findings(), *pointer])


def _shown(value: float) -> str:
    if math.isnan(value):
        return "undefined"
    return f"{value:,.2f}" if value < 1e12 else f"{value:.3g}"
