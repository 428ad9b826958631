"""The scripts in reports/ start, and the spoiled samples are what they claim to be."""

import importlib
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

REPORTS = Path(__file__).parent.parent / "reports"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(REPORTS)
    return importlib.import_module


@pytest.mark.parametrize("name", [path.stem for path in sorted(REPORTS.glob("benchmark_*.py"))])
def test_a_benchmark_starts(name, script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, "--help"])
    with pytest.raises(SystemExit):
        script(name).main()
    assert "usage" in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["schools", "amounts"])
def test_a_control_has_its_sample_s_graph(kind, script):
    sample = script("make_respondents").draw(kind, rows=60_000, items=10, points=11, cluster_size=2)
    precision = np.linalg.inv(sample.control.corr())
    partial = np.abs(precision) / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    joined = nx.to_numpy_array(sample.graph) > 0
    assert partial[joined].mean() > 0.15
    assert partial[~joined & ~np.eye(10, dtype=bool)].max() < 0.06


def test_the_design_s_weights_undo_its_selection(script):
    data = script("make_respondents").draw("design", null=True, rows=20_000, items=4).data
    plain = np.corrcoef(data["q1"], data["q2"])[0, 1]
    weighted = np.cov(data["q1"], data["q2"], aweights=data["weight"])[0, 1]
    assert plain > 0.2
    assert abs(weighted) < 0.05


def test_the_table_of_respondents(script, tmp_path, monkeypatch, capsys):
    script("make_respondents").write_respondents(tmp_path, 0, ["copies"], items=10)
    monkeypatch.setattr(sys, "argv", ["benchmark", str(tmp_path), "--kinds", "copies"])
    script("benchmark_respondents").main()
    _, false, f1, control, _ = capsys.readouterr().out.splitlines()[2].strip("| ").split(" | ")
    assert float(false) <= 2
    assert float(f1) == pytest.approx(float(control), abs=0.05)
    assert float(control) > 0.8
