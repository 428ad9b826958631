import os
import re
import signal
import subprocess
import sys
import time
from unittest.mock import Mock

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dygraph
from dygraph.api.inputs import load

PROGRAM = [sys.executable, "-m", "dygraph"]


def test_learn(cli, tmp_path):
    outputs = [
        "--out",
        tmp_path / "e.csv",
        "--out",
        tmp_path / "r.json",
        "--plot",
        tmp_path / "g.png",
    ]
    status, out, _ = cli(
        "learn", "rochdale", "--no-refine", "--bootstrap", 2, "--explain", "Age", "Asian", *outputs
    )
    assert status == 0
    assert "70 subsets" in out and "stability" in out and "Age and Asian are not joined" in out
    assert (
        len(pd.read_csv(tmp_path / "e.csv"))
        == len(dygraph.load_result(tmp_path / "r.json").edges)
        == 14
    )
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")


def test_options_reach_the_library(cli, tmp_path):
    options = "-k 3 --alpha .2 --prior 1/d --merge .9 --baseline Age=>38"
    options += " --require Age Asian --exclude Child,Education --na x,y"
    assert cli("learn", "rochdale", *options.split(), "--out", tmp_path / "r.json")[0] == 0
    result = dygraph.load_result(tmp_path / "r.json")
    expected = {
        "k": 3,
        "alpha": 0.2,
        "prior": "1/d",
        "merge": 0.9,
        "baseline": {"Age": ">38"},
        "na": ("x", "y"),
    }
    assert expected.items() <= result.settings.items()
    assert result.unused_columns == ("Child", "Education") and result.graph.has_edge("Age", "Asian")


def test_notices_go_to_standard_error(cli, tmp_path):
    dygraph.datasets.load_alligator().to_csv(tmp_path / "a.csv", index=False)
    _, out, err = cli("learn", tmp_path / "a.csv")
    assert "read as frequencies" in err and out == cli("learn", "alligator")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("learn nowhere.csv", "no file 'nowhere.csv'"),
        ("learn rochdale --alpha 2", "alpha"),
        ("learn rochdale --negligible 1", "--negligible must be a number from 0 to under 1"),
        ("learn rochdale --negligible 0.1 --no-weigh", "cannot go with --no-weigh"),
        ("learn rochdale --clusters Age --strata Age", "cannot be both"),
        ("learn rochdale --codebook edges.csv", "no heading 'column'"),
        ("learn nowhere.csv --out no/e.csv", "no folder"),
        ("learn nowhere.csv --out e.txt", "format"),
        ("learn nowhere.csv --plot g.bmp", ".png"),
        ("learn edges.csv --out edges.csv", "is an input"),
        ("report rochdale --reference edges.csv --out .", "is an input"),
        ("report nowhere.csv --out edges.csv/report", "is a file"),
        ("report nowhere.csv --reference none.csv --out r", "none.csv"),
        ("benchmark alligator", "--reference"),
        ("benchmark alligator --reference edges.csv", "'Age', 'Child' are not in the data"),
        ("benchmark .", "holds no"),
    ],
)
def test_refusals(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.csv").write_text("source,target\nAge,Child\n")
    status, out, err = cli(*arguments.split())
    assert (status, out) == (2, "") and message in err
    assert os.listdir() == ["edges.csv"]


def test_benchmark_one(cli):
    assert "TP 321  FP 1  FN 94  TN 4" in cli("benchmark", "rochdale")[1]


def test_benchmark_folder(cli, tmp_path):
    simulation = dygraph.simulate(nx.path_graph("abcd"), 2000, strength=2, random_state=0)
    for name, edges in (("right", "a,b\nb,c\nc,d\n"), ("wrong", "a,b\n")):
        simulation.data.to_csv(tmp_path / f"{name}.csv.gz", index=False)
        (tmp_path / f"{name}.edges.csv").write_text("source,target\n" + edges)
    _, out, _ = cli("benchmark", tmp_path, "--out", tmp_path / "scores.csv")
    assert pd.read_csv(tmp_path / "scores.csv")["f1"].tolist() == [1, 0.5]
    assert re.search(r"^mean .* 0\.750", out, re.MULTILINE)


def test_report(cli, tmp_path):
    assert cli("report", "alligator", "--out", tmp_path)[1].strip() == str(tmp_path / "report.html")
    assert set(os.listdir(tmp_path)) == {"codebook.csv", "edges.csv", "report.html", "result.json"}


def test_progress_has_a_true_total_and_is_off_without_a_terminal(cli):
    assert "/70" in cli("learn", "rochdale", "--progress")[2]
    assert cli("learn", "rochdale")[2] == ""


def test_slow_reading_shows_a_clock(cli, monkeypatch):
    def slow(*arguments):
        time.sleep(0.3)
        return load(*arguments)

    monkeypatch.setattr("dygraph.core.runtime.progress.PATIENCE", 0)
    monkeypatch.setattr("dygraph.api.pipeline.load", slow)
    assert "reading [00:00]" in cli("learn", "rochdale", "--progress")[2]
    assert cli("learn", "rochdale")[2] == ""


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *PROGRAM[1:], "learn", "--help"],
        capture_output=True,
        text=True,
    )
    assert "--no-refine" in run.stdout
    assert not re.search(r"\b(numpy|pandas|numba|networkx)\b", run.stderr)


def test_names_survive_an_ascii_terminal():
    run = subprocess.run(
        [*PROGRAM, "learn", "-"],
        input=("âge,b\n" + "x,u\ny,v\n" * 20).encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert run.returncode == 0 and rb"\xe2ge" in run.stdout


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_interrupt_leaves_no_file(tmp_path):
    pd.DataFrame(np.random.default_rng(0).integers(2, size=(200, 400))).add_prefix("x").to_csv(
        tmp_path / "wide.csv", index=False
    )
    command = [
        *PROGRAM,
        "learn",
        "wide.csv",
        "--search",
        "exhaustive",
        "--progress",
        "--out",
        "e.csv",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        try:
            said = b""
            while b"subsets" not in said and process.poll() is None:
                said += process.stderr.read1()
            process.send_signal(signal.SIGINT)
            said += process.communicate(timeout=60)[1]  # the search itself would take many minutes
        finally:
            process.kill()
    assert process.returncode == 130 and b"Traceback" not in said
    assert os.listdir(tmp_path) == ["wide.csv"]


@pytest.mark.parametrize("na", ["--na -99,-98", "--na=-99,-98", "--na -99 -98"])
def test_negative_codes(cli, tmp_path, na):
    (tmp_path / "a.csv").write_text("a,b\n" + "1,1\n2,2\n-99,1\n1,-98\n" * 2)
    assert cli("learn", tmp_path / "a.csv", *na.split(), "--out", tmp_path / "r.json")[0] == 0
    assert dygraph.load_result(tmp_path / "r.json").variables["levels"].tolist() == [(1, 2)] * 2


def test_all_faults_are_named_in_the_callers_words(cli, tmp_path):
    frame = pd.DataFrame({"my id": range(40), "x": np.arange(40) / 7, "a": [0, 1] * 20})
    frame = frame.assign(b=frame["a"], c=0, d=0, e=0, f=0, g=0)
    frame.to_csv(tmp_path / "a.csv", index=False)
    err = cli("learn", tmp_path / "a.csv", "--strict")[2]
    assert "column 'my id' would" in err and "column 'x' is" in err and "--exclude x 'my id'" in err
    assert "--jobs must" in cli("learn", "rochdale", "-j", 0)[2]
    with pytest.raises(dygraph.DygraphError, match=r"exclude=\['x', 'my id'\]") as refusal:
        dygraph.learn_graph(frame, strict=True)
    assert "--" not in str(refusal.value)


def test_streams_that_are_not_used_need_not_exist(tmp_path, monkeypatch):
    dygraph.datasets.load_alligator().to_csv(tmp_path / "a.csv", index=False)
    arguments = ["learn", str(tmp_path / "a.csv"), "--out", str(tmp_path / "edges.csv")]
    monkeypatch.setattr(sys, "argv", ["dygraph", *arguments])
    monkeypatch.setattr("dygraph.cli.signal", Mock())
    monkeypatch.setattr("dygraph.cli.gc", Mock())
    for stream in ("stdin", "stdout", "stderr"):
        monkeypatch.setattr(sys, stream, None)
    with pytest.raises(SystemExit, match="0"):
        dygraph.cli.run()
    assert len(pd.read_csv(tmp_path / "edges.csv")) > 0


def test_the_design_reaches_the_library(cli, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(240, 3)), columns=list("abc"))
    frame = frame.assign(person_id=np.arange(240) % 60, area=np.arange(240) % 2)
    frame.to_csv(tmp_path / "a.csv", index=False)

    def settings(*flags):
        assert cli("learn", tmp_path / "a.csv", *flags, "--out", tmp_path / "r.json")[0] == 0
        return dygraph.load_result(tmp_path / "r.json").settings

    expected = {"clusters": "person_id", "strata": "area", "screen": True, "style": False}
    assert expected.items() <= settings("--strata", "area", "--screen", "--no-style").items()
    expected = {"clusters": False, "negligible": 0.05}
    assert expected.items() <= settings("--no-clusters", "--negligible", 0.05).items()


def test_a_sample_is_utf8_on_any_console(tmp_path):
    frame = pd.DataFrame({"a": ["cz\u0119sto", "nie"] * 30, "b": [0, 1, 1] * 20})
    dygraph.fit_model(frame, [("a", "b")]).save(tmp_path / "model.json")
    run = subprocess.run(
        [*PROGRAM, "sample", tmp_path / "model.json"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert run.returncode == 0
    assert "cz\u0119sto" in run.stdout.decode()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_is_an_error_without_a_traceback():
    with open("/dev/full", "w") as full:
        run = subprocess.run(
            [*PROGRAM, "inspect", "alligator"], stdout=full, stderr=subprocess.PIPE
        )
    assert run.returncode == 2
    assert run.stderr.decode().endswith("standard output: No space left on device\n")
