"""The docs, the wheel and the scripts in reports/ stay in working order."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from hatchling.builders.wheel import WheelBuilder

import dygraph

ROOT = Path(__file__).parent.parent


@pytest.mark.filterwarnings("ignore:the header takes|set aside|tick boxes|group .* lacks some")
@pytest.mark.filterwarnings("ignore:the table is too sparse")
@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("README.md", "Fares are fair"),
        ("docs/guide.md", "Age"),
        ("docs/model.md", "Deviance"),
        ("docs/posterior.md", "Age"),
    ],
)
def test_examples_run(page, printed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)),
        {},
    )
    plt.close("all")
    assert printed in capsys.readouterr().out


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_public_names_load():
    assert all(getattr(dygraph, name) for name in dygraph.__all__)


def test_the_wheel_ships_the_data_and_the_template(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    for own in (ROOT / "dygraph/report").glob("*.*"):
        assert (tmp_path / "site/dygraph/report" / own.name).exists()
    assert (tmp_path / "site/dygraph/_bundled/transit.csv").exists()
    code = (
        "import dygraph; print(dygraph.__file__, dygraph.datasets.load_rochdale()['count'].sum())"
    )
    out = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path / "site", text=True)
    assert out.split() == [str(tmp_path / "site/dygraph/__init__.py"), "665"]


def test_the_paper_script(tmp_path):
    script = ROOT / "reports" / "reproduce_paper.py"
    subprocess.run(
        [sys.executable, script, "--replicates", "2", "--out", tmp_path],
        check=True,
        capture_output=True,
    )
    assert "| defaults (prior 1) | 321 | 1 | 94 | 4 |" in (tmp_path / "paper.md").read_text("utf-8")
    assert len(list(tmp_path.glob("figures/*.png"))) == 2


def test_only_the_command_line_knows_flags():
    sources = [path for path in ROOT.glob("dygraph/*/*.py") if path.parent.name != "cli"]
    assert len(sources) > 50
    assert not [path for path in sources if re.search(r"[ \"]--[a-z]", path.read_text("utf-8"))]
