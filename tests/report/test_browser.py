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


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_a_reader_can_choose_filter_and_sort(households, tmp_path):
    result = dygraph.learn_graph(households.rename(columns={"Age": HOSTILE}))
    page = dygraph.write_report(result, tmp_path)
    page.write_text(page.read_text("utf-8").replace("</body>", STEPS), "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    probabilities, degree = result.pairs["probability"], result.graph.degree[HOSTILE]
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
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
