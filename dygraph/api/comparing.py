"""`compare_models`: the analysis of deviance."""

from __future__ import annotations

import math
from itertools import pairwise

import pandas as pd

from dygraph.api.model import MarkovNetwork
from dygraph.core.runtime.workers import serial_blas
from dygraph.errors import DygraphError, notify
from dygraph.model.goodness.nested import compare_fits, difference_in_data


def compare_models(*models: MarkovNetwork) -> pd.DataFrame:
    """Compare log-linear models that were fitted to the same data.

    Each is tested against the one before it by the likelihood ratio, with Rao and Scott's
    correction under a sampling design. If neither of the two holds the other there is no test, and
    a notice says so. AIC and BIC still compare them.

    Parameters
    ----------
    *models
        Two or more results of `fit_model`, usually from the smallest to the largest.

    Returns
    -------
    pandas.DataFrame
        A row for each model, with its `formula`, `deviance`, `df`, `aic`, `bic` and `p_value`.

    Examples
    --------
    >>> import dygraph
    >>> smaller = dygraph.fit_model("autoworkers", formula="(smoke + phys + protein)^2")
    >>> larger = dygraph.fit_model("autoworkers", formula="smoke*phys*protein")
    >>> dygraph.compare_models(smaller, larger)["df"].tolist()
    [54, 53]
    """
    if len(models) == 1 and isinstance(models[0], list | tuple):
        models = tuple(models[0])
    if len(models) < 2 or not all(isinstance(model, MarkovNetwork) for model in models):
        raise DygraphError("compare_models takes two or more results of fit_model")
    fits = [model._require_data("compare_models") for model in models]
    for number, fit in enumerate(fits[1:], 2):
        if difference := difference_in_data(fits[0].data, fit.data):
            raise DygraphError(
                f"models 1 and {number} were fitted to different data, as their {difference} "
                "differ; fit both with the same columns and options"
            )

    p_values = [math.nan]
    for number, (before, fit) in enumerate(pairwise(fits), 1):
        with serial_blas():
            p_value, remark = compare_fits(before, fit)
        p_values.append(p_value)
        if remark:
            verdict = "no" if math.isnan(p_value) else "only a rough"
            notify(f"models {number} and {number + 1} have {verdict} p-value: {remark}")
    if fits[0].data.has_missing.any():
        notify("the deviances, AIC and BIC use the complete rows, and the p-values all rows")
    figures = [
        {name: getattr(model._goodness, name) for name in ("deviance", "df", "aic", "bic")}
        for model in models
    ]
    table = pd.DataFrame(figures).assign(p_value=p_values)
    table.insert(0, "formula", [model.formula for model in models])
    return table
