"""The first run's side processes, and the threads of progress bars."""

import os
import sys
import threading

import pytest

import dygraph
from dygraph.core.runtime import processes
from dygraph.core.runtime.processes import can_start_python, side_processes
from dygraph.core.runtime.progress import bar, clock


@pytest.mark.parametrize("path", [None, "", os.pathsep, ".", "{here}", "/nowhere" + os.pathsep])
def test_nothing_is_imported_from_the_working_folder(path, tmp_path, monkeypatch):
    for name in ("numbers", "sitecustomize", "dygraph", "only_here"):
        (tmp_path / f"{name}.py").write_text("open('executed', 'w')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    if path is not None:
        monkeypatch.setenv("PYTHONPATH", path.format(here=tmp_path))
    program = """
import numbers, pathlib, dygraph
assert importlib.util.find_spec("only_here") is None
pathlib.Path("done").write_text(dygraph.__file__)
"""
    with side_processes([program]):
        pass
    assert (tmp_path / "done").read_text() == dygraph.__file__
    assert not (tmp_path / "executed").exists()


def test_a_process_that_hangs_is_ended(monkeypatch):
    started = []
    start = processes._start
    monkeypatch.setattr(processes, "GRACE", 0.05)
    monkeypatch.setattr(processes, "_start", lambda own: started.append(start(own)) or started[-1])
    with side_processes(["import time; time.sleep(100)"]):
        pass
    assert started[0].returncode not in (None, 0)


@pytest.mark.parametrize("program", [None, "", "{prefix}/bin/qgis", "{elsewhere}/python3"])
def test_a_host_program_is_not_taken_for_python(program, tmp_path, monkeypatch):
    assert can_start_python()
    own = program and program.format(prefix=sys.prefix, elsewhere=tmp_path)
    monkeypatch.setattr(sys, "executable", own)
    assert not can_start_python()


def test_a_frozen_application_is_not_taken_for_python(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert not can_start_python()


@pytest.mark.parametrize(("progress", "console"), [(False, True), (None, True), (True, False)])
def test_progress_that_is_not_shown_starts_no_thread(progress, console, monkeypatch, capsys):
    started = []
    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", lambda thread: started.append(thread))
        if not console:
            patch.setattr(sys, "stderr", None)
        with clock("reading", progress), bar("subsets", 3, progress) as advance:
            advance(3)
    assert not started
    assert capsys.readouterr().err == ""
