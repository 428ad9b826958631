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

function make(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

// Stacked bars: for each of the rows' labels, the percent in each of the parts.
// With strata, the rows are repeated under each one's heading.
function drawBars(rows, parts, percents, strata) {
  const thin = percents.length > 16 && rows.ordered;
  const labelled = thin ? Math.max(3, Math.ceil(percents.length / 12)) : 1;
  const grid = make("div", thin ? "bars thin" : "bars");
  percents.forEach((row, place) => {
    const at = place % rows.labels.length;
    if (strata.length && at === 0) grid.append(make("em", "", strata[place / rows.labels.length]));
    const pieces = row.map((percent, part) => {
      const piece = make("span", parts.dark[part] ? "dark" : "", percent >= 9 && !thin ? `${percent}%` : "");
      piece.title = `${rows.labels[at]}: ${percent}% ${parts.labels[part]}`;
      Object.assign(piece.style, { flex: `${percent} 0 0`, background: parts.colours[part] });
      return piece;
    });
    const bar = make("div", "bar", ...(row.length || thin ? pieces : ["no answers"]));
    grid.append(make("span", "", at % labelled ? "" : rows.labels[at]), bar);
  });
  const key = parts.labels.map((label, part) => {
    const swatch = make("i", "");
    swatch.style.background = parts.colours[part];
    return make("span", "", swatch, label);
  });
  return [make("b", "", rows.title), grid, make("b", "", parts.title), make("div", "parts", ...key)];
}

const pairOf = ({ dataset: { a, b } }) => `${Math.min(a, b)} ${Math.max(a, b)}`;
const meanings = new Map(all("#meanings li").map((item) => [pairOf(item), item]));
const card = document.getElementById("card");

// Show the sentence and bars of an element's link; with none, put the card away.
function tell(element) {
  const pair = element && pairOf(element);
  const item = meanings.get(pair);
  card.hidden = !item;
  all("line.link").forEach((line) => line.classList.toggle("picked", Boolean(item) && pairOf(line) === pair));
  if (!item) return;
  card.querySelector("p").textContent = item.textContent;
  const axes = JSON.parse(item.parentNode.dataset.axes);
  const [rows, parts, percents, strata] = JSON.parse(item.dataset.bars || "[]");
  card.querySelector("div").replaceChildren(...(percents ? drawBars(axes[rows], axes[parts], percents, strata) : []));
}

// Lines are thin, so the pointer need only be near one.
function lineNear(event) {
  if (event.target.closest(".node")) return null;
  const toScreen = event.currentTarget.getScreenCTM();
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(toScreen.inverse());
  let nearest = null;
  let least = 7 / toScreen.a;
  for (const line of all("line.link:not(.out, .faint, .extra)")) {
    if (line === event.target) return line;
    const [x1, y1, x2, y2] = [line.x1, line.y1, line.x2, line.y2].map((own) => own.baseVal.value);
    const along = ((point.x - x1) * (x2 - x1) + (point.y - y1) * (y2 - y1)) / ((x2 - x1) ** 2 + (y2 - y1) ** 2);
    const distance = Math.hypot(x1 + along * (x2 - x1) - point.x, y1 + along * (y2 - y1) - point.y);
    if (along >= 0 && along <= 1 && distance < least) {
      nearest = line;
      least = distance;
    }
  }
  return nearest;
}

if (card) {
  for (const element of all(".finding, tr.link, #meanings li").filter((own) => meanings.has(pairOf(own)))) {
    element.classList.add("told");
    element.tabIndex = 0;
    element.addEventListener("click", () => tell(element));
    element.addEventListener("keydown", (event) => event.key === "Enter" && tell(element));
  }
  card.querySelector("button").addEventListener("click", () => tell(null));
  document.addEventListener("keydown", (event) => event.key === "Escape" && tell(null));
}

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
    for (const item of meanings.values()) {
      item.classList.toggle("faint", chosen !== "" && ![item.dataset.a, item.dataset.b].includes(chosen));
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
  const network = document.getElementById("network");
  network.addEventListener("mousemove", (event) => network.classList.toggle("near", Boolean(lineNear(event))));
  network.addEventListener("click", (event) => {
    const line = lineNear(event);
    tell(line);
    if (line) return;
    const clicked = event.target.closest(".node")?.dataset.node ?? "";
    menu.value = clicked === menu.value ? "" : clicked;
    update();
  });
  document.getElementById("reset").addEventListener("click", () => {
    menu.value = "";
    least = null;
    tell(null);
    if (slider) slider.value = slider.defaultValue;
    update();
  });
  document.querySelector(".controls").hidden = false;
}
