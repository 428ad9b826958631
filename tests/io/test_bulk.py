"""The compiled splitter against the csv module."""

import csv
import io
import random

import pytest

from dygraph.io.grid import bulk

PIECES = ["a", "é", "1", "eight by", "seven b", " ", "\t", "\x01", "\x8c", "-", "!"]


def cell(rng, separator):
    text = "".join(
        rng.choices([piece for piece in PIECES if piece != separator], k=rng.randrange(4))
    )
    if rng.random() < 0.3:
        inside = "".join(rng.choices([*PIECES, separator, '""', "\n", "\r\n"], k=rng.randrange(5)))
        return rng.choice(["", " "]) + f'"{inside}"' + rng.choice(["", "", "x", ' "'])
    return text + rng.choice(["", "", 'x"'])


def outcomes(body, separator, width):
    reader = csv.reader(io.StringIO(body, newline=""), delimiter=separator, skipinitialspace=True)
    columns = bulk.read_bulk(io.BytesIO(f"head\n{body}".encode()), "utf-8", separator, 1, width)
    expected = [tuple(row) for row in reader if row not in ([], [""])]
    if columns is None:
        return None, expected
    assert all(set(codes.tolist()) == set(range(len(set(texts)))) for codes, texts in columns)
    cells = ([texts[at] for at in codes] for codes, texts in columns)
    return list(zip(*cells, strict=True)), expected


@pytest.fixture
def tiny_blocks(monkeypatch):
    for name, value in (
        ("_BLOCK_BYTES", 97),
        ("_BLOCK_CELLS", 1),
        ("_LEAST_ROWS", 1),
        ("_SPELLINGS", 0),
    ):
        monkeypatch.setattr(bulk, name, value)


@pytest.mark.parametrize("separator", ",;\t|")
def test_regular_records_across_blocks(separator, tiny_blocks):
    rng = random.Random(0)
    for _ in range(60):
        width, end = rng.randrange(2, 6), rng.choice(["\n", "\r\n", "\r", "\n \n"])
        rows = [separator.join(cell(rng, separator) for _ in range(width)) for _ in range(40)]
        found, expected = outcomes(end.join(rows) + rng.choice(["", end]), separator, width)
        assert found == expected and len(found) == 40


def test_any_text_is_read_alike_or_left_alone():
    rng, read = random.Random(0), 0
    for _ in range(3000):
        body = "".join(rng.choices('a,,"" \n\r\0', [4] * 8 + [0.2], k=rng.randrange(1, 12)))
        found, expected = outcomes(body, ",", 2)
        assert found is None or (found == expected and "\0" not in body), body
        read += bool(found)
    assert read > 200


def test_a_column_of_distinct_values_beside_few():
    body = "".join(f"respondent {at},{at % 3},{at % 300}\n" for at in range(70_000))
    found, expected = outcomes(body, ",", 3)
    assert found == expected
