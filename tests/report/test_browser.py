"""The page in headless Chromium, which .ci/run installs."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import dygraph

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
HOSTILE = '</title></script><img src=x onerror="window.ran=1">'

# A reader's steps, run inside the page.
STEPS = """<script>
const $ = (selector) => document.querySelector(selector);
const visible = (selector) =>
  all(selector).filter((e) => getComputedStyle(e).display !== "none").length;
const seen = {controls: !$(".controls").hidden, lines: visible("line.link")};
const boxes = all(".node").map((node) => node.getBoundingClientRect());
seen.overlap = boxes.some((a, i) => boxes.slice(0, i).some(
  (b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom));
$('.node[data-node="1"] rect').dispatchEvent(new MouseEvent("click", {bubbles: true}));
seen.question = $("#question").textContent;
Object.assign(seen, {chosen: visible("line.chosen"), rows: visible("tr.link")});
$("#reset").click();
const line = $("line.link:not(.extra)");
line.dispatchEvent(new MouseEvent("click", {bubbles: true}));
seen.ends = [line.dataset.a, line.dataset.b].map(Number);
seen.sentence = $("#card p").textContent;
seen.bars = all("#card .bar span").map((piece) => Number(piece.style.flexGrow));
seen.cards = [visible("#card")];
$("#card button").click();
seen.cards.push(visible("#card"));
seen.slider = [0.2, 0.9].map((least) => {
  $("#least").value = least;
  $("#least").dispatchEvent(new Event("input"));
  return visible("line.link");
});
const table = $("tr.link").closest("table");
table.tHead.rows[0].cells[3].querySelector("button").click();
seen.sorted = [...table.tBodies[0].rows].map((row) => Number(row.cells[3].textContent));
seen.ran = Boolean(window.ran);
document.body.textContent = JSON.stringify(seen);
</script></body>"""


# The slider and the look-up of every pair in PAIRS, and what the page then shows.
LOOK_UP = """<script>
const $ = (selector) => document.querySelector(selector);
const visible = (selector) =>
  all(selector).filter((e) => getComputedStyle(e).display !== "none").length;
const set = (selector, value, event) => {
  $(selector).value = value;
  $(selector).dispatchEvent(new Event(event));
};
const seen = {slider: [], cards: []};
for (const least of [0.2, 0.9]) {
  set("#least", least, "input");
  const parts = ["line.link:not(.extra)", "tr.link", "#meanings li", "line.extra"];
  seen.slider.push([...parts.map(visible), $("#filtered").textContent]);
}
set("#least", 0.2, "input");
set("#variable", $("line.extra:not(.out)").dataset.a, "change");
const chosen = $("#variable").value;
$("line.extra.chosen:not(.out)").dispatchEvent(new MouseEvent("click", {bubbles: true}));
seen.kept = $("#variable").value === chosen && !$("#card").hidden;
$("#reset").click();
seen.filtered = !$("#filtered").hidden;
for (const [a, b] of PAIRS) {
  set("#variable", a, "change");
  set("#other", b, "change");
  seen.cards.push($("#card b").textContent);
}
seen.stops = all("*").filter((element) => element.tabIndex >= 0).length;
document.body.textContent = JSON.stringify(seen);
</script></body>"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")


def seen_after(steps, page):
    page.write_text(page.read_text("utf-8").replace("</body>", steps), "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    profile = f"--user-data-dir={page.parent / 'profile'}"
    command = [CHROMIUM, *flags.split(), profile, page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))


@pytest.mark.parametrize("is_large", [False, True])
def test_the_slider_and_the_look_up_agree_with_the_result(is_large, tmp_path):
    if is_large:
        result = dygraph.learn_graph(dygraph.simulate(120, 400, random_state=1).data)
        reference = None
        missed = set()
    else:
        result = dygraph.learn_graph("rochdale")
        reference = dygraph.datasets.load_rochdale_reference()
        missed = set(map(frozenset, reference.edges)) - set(map(frozenset, result.graph.edges))
    names = list(result.graph)
    pairs = result.pairs
    ends = list(map(frozenset, zip(pairs["source"], pairs["target"], strict=True)))
    pairs = pairs.assign(
        joined=[result.graph.has_edge(*pair) for pair in ends],
        missed=[pair in missed for pair in ends],
    )
    asked = pairs.groupby(["verdict", "joined"], observed=True).head(3)
    places = [[names.index(row.source), names.index(row.target)] for row in asked.itertuples()]
    page = dygraph.write_report(result, tmp_path, reference=reference)
    seen = seen_after(LOOK_UP.replace("PAIRS", json.dumps(places)), page)

    for least, (lines, rows, sentences, dashed, notice) in zip(
        (0.2, 0.9), seen["slider"], strict=True
    ):
        likely = pairs["probability"] >= least
        assert lines == rows == sentences == (likely & pairs["joined"]).sum()
        assert dashed == ((likely | pairs["missed"]) & ~pairs["joined"]).sum()
        assert notice.startswith(f"Filtered to {lines} of {len(result.edges)} links")
    assert set(asked["verdict"]) == {"present", "absent", "undecided"}
    for row, card in zip(asked.itertuples(), seen["cards"], strict=True):
        joined = "joined" if row.joined else "not joined"
        assert f": {joined}, {row.verdict}. Probability {row.probability:.2f};" in card
        assert f"({row.association_low:+.2f} to {row.association_high:+.2f})" in card
    assert seen["kept"]
    assert not seen["filtered"]
    assert seen["stops"] < 100


def test_a_reader_can_choose_filter_and_sort(households, tmp_path):
    result = dygraph.learn_graph(households.rename(columns={"Age": HOSTILE}))
    seen = seen_after(STEPS, dygraph.write_report(result, tmp_path))
    probabilities, degree = result.pairs["probability"], result.graph.degree[HOSTILE]
    meaning = result._details.meanings.meaning(*(list(result.graph)[at] for at in seen.pop("ends")))
    shares = result.link(meaning.given, meaning.answer).to_numpy()
    assert seen == {
        "sentence": meaning.sentence,
        "bars": (100 * shares).round().ravel().tolist(),
        "cards": [1, 0],
        "controls": True,
        "lines": len(result.edges),
        "overlap": False,
        "question": HOSTILE,
        "chosen": degree,
        "rows": degree,
        "slider": [(probabilities >= 0.2).sum(), (probabilities >= 0.9).sum()],
        "sorted": sorted((round(own, 2) for own in result.edges["association"]), reverse=True),
        "ran": False,
    }
