from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import twins

import dygraph
from dygraph import DygraphError, Table
from dygraph.core.canonical import canonical_form
from dygraph.core.dataset import Dataset
from dygraph.core.runtime.jit import lean_kernel
from dygraph.marginal.search._counting import count_table, new_prefix, source_of
from dygraph.marginal.subsets import distinct, sample_subsets, subset_range, sum_of_products


@lean_kernel
def count(source, prefix, members, counts):
    count_table(source, prefix, members, len(members), counts)


@pytest.mark.parametrize("missing_share", [0, 0.1])
@pytest.mark.parametrize(("scale", "bits"), [(1, True), (0.37, False), (10**7, False)])
@pytest.mark.parametrize("k", [2, 3, 4])
def test_counting_kernels_match_a_loop(k, scale, bits, missing_share):
    rng = np.random.default_rng(k)
    sizes = [2, 2, 3, 4, 5, 2]
    codes = np.array([rng.integers(size, size=700) for size in sizes], dtype=np.uint8)
    codes[rng.random(codes.shape) < missing_share] = 255
    levels = tuple(tuple(range(size)) for size in sizes)
    observed = Dataset(tuple(range(6)), levels, codes, rng.integers(1, 3, 700) * float(scale))
    data = canonical_form(observed, "modal")
    source = source_of(data)
    assert (source.bit_cells > 0) == bits
    prefix = new_prefix(source, k, 120)
    for members in subset_range(6, k, 0, len(list(combinations(sizes, k)))):
        names = [data.names[variable] for variable in members]
        expected = twins.count_table(codes[names], observed.weights, data.sizes[members])
        counts = np.empty(expected.size)
        count(source, prefix, members, counts)
        assert counts == pytest.approx(
            expected[np.ix_(*[data.ranks[variable] for variable in members])].ravel()
        )


@pytest.mark.parametrize(("variables", "k"), [(2, 2), (7, 3), (9, 4), (6, 6)])
def test_subset_ranges_follow_itertools(variables, k):
    expected = [list(subset) for subset in combinations(range(variables), k)]
    for start in range(len(expected)):
        assert subset_range(variables, k, start, len(expected)).tolist() == expected[start:]


def test_samples_are_distinct_seeded_and_even():
    sample = sample_subsets(40, 4, 5000, seed=1)
    assert len({tuple(row) for row in sample}) == 5000
    assert (sample == sample_subsets(40, 4, 5000, seed=1)).all()
    assert np.bincount(sample.ravel()) == pytest.approx([500] * 40, abs=90)


def test_distinct_leaves_out_known_rows():
    rows = np.array([[1, 2], [0, 3], [1, 2], [0, 1]])
    assert distinct(rows, np.array([[0, 3]])).tolist() == [[0, 1], [1, 2]]


def test_sum_of_products():
    assert sum_of_products([2, 3, 5], 2) == 6 + 10 + 15


def test_table_from_rows_frequencies_and_counts(households):
    crosstab = pd.crosstab(households["Child"], households["Age"])
    for data in (households, "rochdale"):
        table = dygraph.contingency_table(data, ["Child", "Age"])
        assert table.counts.tolist() == crosstab.to_numpy().tolist()
        assert table.levels == Table.from_counts(crosstab).levels == (("no", "yes"), ("<38", ">38"))
    again = dygraph.contingency_table(table.to_frame(), counts="count")
    assert again.counts.tolist() == table.counts.tolist()


def test_baselines():
    counts, labels = [[1, 5], [2, 9], [8, 3]], [("z", "b", "a"), ("u", "v")]
    assert Table.from_counts(counts, levels=labels).baseline == ("a", "v")  # b and a tie
    assert Table.from_counts(counts, levels=labels, baseline="first").baseline == ("z", "u")
    assert Table.from_counts(counts, levels=labels, baseline={1: "u"}).baseline == ("a", "u")


def test_incomplete_rows_are_reported_but_still_choose_the_baseline():
    frame = pd.DataFrame({"a": list("xxxyy"), "b": [None, None, 1, 1, 2]})
    with pytest.warns(dygraph.DygraphWarning, match="3 complete rows of 5"):
        table = dygraph.contingency_table(frame)
    assert (table.counts.tolist(), table.baseline) == ([[1, 0], [1, 1]], ("x", 1))


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ([[1, -2], [3, 4]], {}, r"cell \(0, 1\) has a negative count"),
        ([1, np.nan], {}, "not finite"),
        ([], {}, "empty"),
        ([[0, 0], [0, 0]], {}, "empty"),
        (["a"], {}, "numbers"),
        ([1, 2], {"variables": "ab"}, "shape"),
        ([1, 2], {"baseline": {0: 7}}, "baseline level of 0: 7"),
        ([1, 2], {"baseline": "last"}, "'last'"),
    ],
)
def test_bad_counts(counts, options, message):
    with pytest.raises(DygraphError, match=message):
        Table.from_counts(counts, **options)


def test_huge_table_is_refused_without_overflow():
    frame = pd.DataFrame(np.random.default_rng(0).integers(4, size=(50, 40)))
    with pytest.raises(DygraphError, match=f"{4**40:,} cells"):
        dygraph.contingency_table(frame)
