"""A variable's model as Python holds it: its terms, and each one's prior scale."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from dygraph.data.coded import Coded
from dygraph.refine.tuning import INTERCEPT_SD, MAX_JOINT_LEVELS, MAX_PARAMETERS, USUAL_SD

Term = tuple[int, ...]  # ascending variables
Model = dict[Term, float]  # ordered so that a term follows its sub-terms; () is the intercept


def neighbours_in(model: Model) -> list[int]:
    return [term[0] for term in model if len(term) == 1]


def main_effects(data: Coded, target: int, variables: Iterable[int]) -> Model:
    """Of as many of the ascending `variables` as the limit on parameters allows."""
    classes = data.size_list[target]
    per_feature = classes - 1 if classes <= MAX_JOINT_LEVELS else 2
    room = MAX_PARAMETERS // per_feature - 1  # features, beside the intercept
    model: Model = {(): INTERCEPT_SD}
    for variable in variables:
        if data.size_list[variable] - 1 <= room:
            model[variable,] = USUAL_SD
            room -= data.size_list[variable] - 1
    return model


def renumbered(term: Term, numbers: Sequence[int] | Mapping[int, int]) -> Term:
    """`numbers` must keep the variables' order."""
    return tuple(numbers[variable] for variable in term)


def shared_products(model: Model, owner: int, target: int) -> list[Term]:
    """The products in `owner`'s model that hold `target`, as terms of `target`'s model."""
    products = (term for term in model if len(term) > 1 and target in term)
    return [tuple(sorted(owner if v == target else v for v in term)) for term in products]
