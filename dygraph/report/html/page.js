// No data are written into this script: it reads the page, and sets text only as text.
"use strict";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const cell = (row) => row.cells[heading.cellIndex].textContent.trim();
  const number = (row) => parseFloat(cell(row).replaceAll(",", ""));
  const filled = [...body.rows].filter(cell);
  const numeric = filled.every((row) => !isNaN(number(row)));
  const before = heading.getAttribute("aria-sort");
  const sign = (before ? before === "descending" : !numeric) ? 1 : -1;
  all("th", heading.parentNode).forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const byText = (a, b) => cell(a).localeCompare(cell(b), undefined, { numeric: true });
  filled.sort((a, b) => sign * (numeric ? number(a) - number(b) : byText(a, b)));
  body.prepend(...filled);
}

for (const heading of all("thead th")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  heading.addEventListener("click", () => sortBy(heading));
}

window.addEventListener("beforeprint", () => all("details").forEach((part) => { part.open = true; }));

const menu = document.getElementById("variable");
if (menu) {
  const slider = document.getElementById("least");
  const question = document.getElementById("question");
  const prompt = question.textContent;
  const links = all(".link").map((element) => ({ element, found: !element.classList.contains("out") }));
  const nodes = all(".node");
  let least = null; // until the slider is moved, the graph is as it was found

  const update = () => {
    const chosen = menu.value;
    const near = new Set([chosen]);
    for (const { element, found } of links) {
      const { a, b, probability } = element.dataset;
      const shown = least === null ? found : Number(probability) >= least;
      const touches = a === chosen || b === chosen;
      element.classList.toggle("out", !shown);
      element.classList.toggle("chosen", touches);
      element.classList.toggle("faint", chosen !== "" && !touches);
      if (shown && touches) near.add(a).add(b);
    }
    for (const node of nodes) {
      node.classList.toggle("chosen", node.dataset.node === chosen);
      node.classList.toggle("faint", chosen !== "" && !near.has(node.dataset.node));
    }
    question.textContent = chosen === "" ? prompt : nodes[chosen].querySelector("title").textContent;
    if (slider) {
      const count = all("line.link:not(.out)").length;
      document.getElementById("shown").textContent = least === null ? "as found" : `${least.toFixed(2)}: ${count} links`;
    }
  };

  menu.addEventListener("change", update);
  slider?.addEventListener("input", () => { least = Number(slider.value); update(); });
  document.getElementById("network").addEventListener("click", (event) => {
    const clicked = event.target.closest(".node")?.dataset.node ?? "";
    menu.value = clicked === menu.value ? "" : clicked;
    update();
  });
  document.getElementById("reset").addEventListener("click", () => {
    menu.value = "";
    least = null;
    if (slider) slider.value = slider.defaultValue;
    update();
  });
  document.querySelector(".controls").hidden = false;
}
