"""The scripts in reports/ start."""

import importlib
import sys
from pathlib import Path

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
