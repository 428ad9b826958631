"""The docs, the wheel and the scripts in reports/ stay in working order."""

import inspect
import re
import shlex
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from hatchling.builders.wheel import WheelBuilder

import dygraph
from dygraph.cli.arguments import build_parser

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *ROOT.glob("[dr]*/README.md"), *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings}


@pytest.mark.filterwarnings("ignore:the header takes|set aside|tick boxes|group .* lacks some")
@pytest.mark.filterwarnings("ignore:the table is too sparse|the odds ratios leave out")
@pytest.mark.parametrize(
    ("page", "printed", "caution"),
    [
        ("README.md", "Fares are fair", None),
        ("docs/guide.md", "Among people otherwise alike", "chosen from the same data"),
        ("docs/benchmark.md", "no edges", None),
        ("docs/model.md", "Deviance", None),
        ("docs/table.md", "smoke", "not hierarchical"),
    ],
)
def test_examples_run(page, printed, caution, tmp_path, monkeypatch, capsys):
    """A page explains the caution that its example raises."""
    monkeypatch.chdir(tmp_path)
    for codebook in blocks(ROOT / page, "csv"):
        Path("codebook.csv").write_text(codebook, "utf-8")
    with warnings.catch_warnings(record=True) as raised:
        if caution:
            warnings.filterwarnings("always", f".*{caution}")
        exec("\n".join(blocks(ROOT / page, "python")), {})
    plt.close("all")
    assert bool(raised) == bool(caution)
    assert not caution or caution in (ROOT / page).read_text("utf-8")
    assert printed in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_commands_in_the_docs_parse():
    lines = [line for page in PAGES for own in blocks(page, "sh") for line in own.splitlines()]
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("dygraph ")]
    assert len(commands) > 10
    for command in commands:
        build_parser().parse_args(command[1:])


def test_every_option_can_be_looked_up(capsys):
    guide = (ROOT / "docs/reference.md").read_text("utf-8")
    _, *options = inspect.signature(dygraph.learn_graph).parameters
    assert not [name for name in options if f"`{name}`" not in guide]

    with pytest.raises(SystemExit):
        build_parser().parse_args(["learn", "--help"])
    flags = set(
        re.findall(r"^  (?:-\w[^,\n]*, )?(--[a-z-]+)", capsys.readouterr().out, re.MULTILINE)
    )
    pages = guide + (ROOT / "docs/data.md").read_text("utf-8")
    assert len(flags) > 30
    assert flags - set(re.findall(r"--[a-z-]+", pages)) == set()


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
        [sys.executable, script, "--replicates", "2", "--draws", "5000", "--out", tmp_path],
        check=True,
        capture_output=True,
    )
    assert "| defaults (prior 1) | 321 | 1 | 94 | 4 |" in (tmp_path / "paper.md").read_text("utf-8")
    assert len(list(tmp_path.glob("figures/*.png"))) == 2


def test_only_the_command_line_knows_flags():
    sources = [path for path in ROOT.glob("dygraph/*/**/*.py") if path.parent.name != "cli"]
    assert len(sources) > 50
    assert not [path for path in sources if re.search(r"[ \"]--[a-z]", path.read_text("utf-8"))]
