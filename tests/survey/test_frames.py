import numpy as np
import pandas as pd
import polars as pl
import pytest

import dygraph
from dygraph import DygraphError, DygraphWarning, contingency_table, learn_graph

BITS = pd.DataFrame({"a": [0, 0, 0, 1, 1, 1, 1], "b": [0, 0, 1, 0, 1, 1, 1]})
COUNTS = [[2, 1], [1, 3]]


@pytest.mark.parametrize(
    "frame",
    [
        *(
            BITS.astype(kind)
            for kind in (
                object,
                str,
                "string",
                "category",
                bool,
                "boolean",
                "Int8",
                float,
                "Float64",
            )
        ),
        BITS.astype(pd.CategoricalDtype([7, 0, 1, 9])),
        BITS.replace({0: -1, 1: 99}),
        BITS.set_axis([10, 20], axis=1),
        BITS.set_axis(["âge", "性別"], axis=1).set_axis([5] * 7),
        BITS.to_numpy(),
        BITS.to_numpy().tolist(),
        BITS.to_dict("list"),
        pl.DataFrame(BITS.to_dict("list")),
        pl.DataFrame(BITS.to_dict("list")).cast(pl.Int128),
        pl.DataFrame(BITS.to_dict("list")).cast(pl.Boolean).lazy(),
        pl.DataFrame(BITS.to_dict("list")).cast(pl.String).cast(pl.Categorical),
        pl.DataFrame(BITS.to_dict("list")).cast(pl.String).cast(pl.Enum(["0", "1", "2"])),
    ],
)
def test_every_kind_of_column(frame):
    assert contingency_table(frame).counts.tolist() == COUNTS


def test_the_callers_frame_is_untouched():
    frame = BITS.assign(c=[None, "x", "y", "x", 99, "y", "x"], w=[0, 1, 2, 3, 4, 5, 6.5])
    before = frame.copy(deep=True)
    learn_graph(frame, counts="w", missing="level", na=[99])
    pd.testing.assert_frame_equal(frame, before)


def test_missing_rules():
    frame = pd.concat([BITS, pd.DataFrame({"a": [1, 99], "b": [None, 0]})])
    assert "7 rows complete" in learn_graph(frame, na=[99]).summary()
    with pytest.warns(DygraphWarning, match="2 of 9 rows"):
        assert "2 incomplete rows dropped" in learn_graph(frame, na=[99], missing="drop").summary()
    table = contingency_table(frame, missing="level", na=[99])
    assert table.levels[0] == (0, 1, "(missing)")
    assert table.counts.tolist() == [[2, 1, 0], [1, 3, 1], [1, 0, 0]]
    with pytest.raises(DygraphError, match="missing in 'b'"):
        learn_graph(frame, missing="error")


@pytest.mark.parametrize("name", ["count", "Freq", "FREQUENCY"])
def test_frequency_column_is_found(name):
    with pytest.warns(DygraphWarning, match="read as frequencies"):
        table = contingency_table(BITS.value_counts().reset_index(name=name), ["a"])
    assert table.counts.tolist() == [3, 4]


def test_frequency_column_is_not_guessed():
    with pytest.warns(DygraphWarning, match="rows repeat"):
        learn_graph(BITS.assign(count=[1, 2] * 3 + [1], id=range(7)), exclude=["id"])
    with pytest.warns(DygraphWarning, match="rows repeat"):
        assert "count" in contingency_table(BITS.assign(count=[1, 2] * 3 + [1])).variables
    table = BITS.value_counts().reset_index(name="n")
    with pytest.raises(DygraphError, match="counts='n'"):
        learn_graph(table)
    assert contingency_table(table, counts=False).total == 4


def test_fractional_weights():
    assert contingency_table(BITS.assign(w=0.25), counts="w").counts.tolist() == [
        [0.5, 0.25],
        [0.25, 0.75],
    ]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.random.default_rng(0).integers(40, size=665) / 7, "continuous.*bins="),
        ([f"id{at}" for at in range(665)], r"identifier.*exclude=\['x'\].*columns="),
        (np.arange(665) % 300, "continuous"),
        ([[1]] * 665, "cannot be levels"),
    ],
)
def test_unfit_columns_are_refused_by_name(households, rochdale, values, message):
    frame = households.assign(x=values)
    with pytest.raises(DygraphError, match=f"column 'x'.*{message}"):
        learn_graph(frame, strict=True)
    assert learn_graph(frame, exclude=["x"]).edges.equals(rochdale.edges)


def test_too_many_levels_are_refused_even_on_request(households):
    with pytest.raises(DygraphError, match="limit of 250"):
        learn_graph(households.assign(x=[f"id{at}" for at in range(665)]), columns=["x", "Age"])


def test_repeated_names_are_made_distinct():
    with pytest.warns(DygraphWarning, match="made distinct"):
        table = contingency_table(BITS.assign(c=1).set_axis(["a", "a", "a (2)"], axis=1))
    assert table.variables == ("a", "a (3)", "a (2)")


def test_quantile_bins():
    frame = pd.DataFrame(
        {
            "x": np.arange(100) / 4,
            "heap": np.minimum(np.arange(100), 15),
            "scale": np.arange(100) % 7,
        }
    )
    with pytest.warns(DygraphWarning, match="quantile bins"):
        table = contingency_table(frame, bins=4)
    assert table.levels[0] == ("0 to 6", "6.25 to 12.25", "12.5 to 18.5", "18.75 to 24.75")
    assert table.counts.sum(axis=(1, 2)).tolist() == [25] * 4
    assert table.counts.sum(axis=(0, 2)).tolist() == [15, 85]
    assert table.shape[2] == 7


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (BITS[:0], {}, "empty"),
        (BITS.assign(w=0), {"counts": "w"}, "counts or weights are zero"),
        (BITS.assign(w=[1, 1, -2, 1, 1, 1, 1]), {"counts": "w"}, "negative count, -2, in row 3"),
        (BITS.assign(w=None), {"counts": "w"}, "missing count"),
        ([[1, 2], [3]], {}, "differ in length"),
        ([1, 2, 3], {}, "2-D array"),
    ],
)
def test_bad_frames(data, options, message):
    with pytest.raises(DygraphError, match=message):
        learn_graph(data, **options)


def test_bundled_data():
    rochdale, alligator = dygraph.datasets.load_rochdale(), dygraph.datasets.load_alligator()
    assert (rochdale["count"].sum(), (rochdale["count"] == 0).sum()) == (665, 165)
    assert alligator.nunique().tolist()[:4] == [4, 2, 2, 5]
    assert dygraph.datasets.load_rochdale_reference().number_of_edges() == 16


def test_totals_are_not_counted_twice():
    table = BITS.value_counts().reset_index()
    closed = pd.concat([table, pd.DataFrame({"a": ["Gesamt"], "count": [7]})])
    with pytest.warns(DygraphWarning, match="total of the others"):
        assert contingency_table(closed, counts="count").counts.tolist() == COUNTS
    margins = pd.crosstab(BITS["a"], BITS["b"], margins=True)
    with pytest.raises(DygraphError, match="'All' of 'a' is the total"):
        dygraph.Table.from_counts(margins)
    with pytest.raises(DygraphError, match="'All' of 'a' is the total"):
        learn_graph(margins.stack().reset_index(name="n"), counts="n")


def test_tables_in_disguise(households):
    crosstab = pd.crosstab(households["Age"], households["Child"])
    with pytest.warns(DygraphWarning, match="contingency table of 665 observations"):
        assert learn_graph(crosstab).graph.has_edge("Age", "Child")
    with pytest.raises(DygraphError, match=r"Table\.from_counts"):
        learn_graph(crosstab, guess=False)
    with pytest.raises(DygraphError, match="reset_index"):
        learn_graph(BITS.value_counts().to_frame())
    with pytest.warns(DygraphWarning, match="counts='cases'"):
        learn_graph(households.iloc[:, :5].value_counts().reset_index(name="cases"))


def test_missing_codes_by_column():
    frame = pd.DataFrame({"a": [1, 9, 2], "b": [9, 9, 1]})
    assert learn_graph(frame, na={"a": 9}).variables["levels"].tolist() == [(1, 2), (1, 9)]


def test_bins_name_what_is_not_a_number():
    frame = pd.DataFrame({"age": [*map(str, range(20, 60)), "80+"] * 3, "b": [0, 1, 0] * 41})
    with pytest.raises(DygraphError, match=r"'age' cannot be binned, as it holds '80\+'"):
        learn_graph(frame, bins=2)
    with pytest.warns(DygraphWarning, match="'20 to 39', '40 to 59'"):
        learn_graph(frame, bins=2, na=["80+"])


def test_population_weights_are_questioned(households):
    with pytest.warns(DygraphWarning, match="effective sample size"):
        learn_graph(households.assign(w=1000.5), counts="w", refine=False)


def test_text_and_numbers_that_look_alike_are_announced():
    with pytest.warns(DygraphWarning, match="as text and as a number"):
        assert contingency_table(pd.DataFrame({"a": [1, "1", 1]})).counts.tolist() == [2, 1]
