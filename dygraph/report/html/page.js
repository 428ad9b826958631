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

const menu = document.getElementById("variable");
const other = document.getElementById("other");
const known = JSON.parse(other?.dataset.pairs ?? "{}");
const nameOf = (place) => menu.options[Number(place) + 1].textContent;
const joined = all("line.link:not(.extra)").map(({ dataset: { a, b } }) => [a, b]);
const neighbours = (node) => joined.filter((ends) => ends.includes(node)).flat().filter((end) => end !== node);

// Show a pair's figures and its sentence, or why it is not joined; with none, put the card away.
function tell(element) {
  const pair = element && pairOf(element);
  card.hidden = !pair;
  all("line.link").forEach((line) => line.classList.toggle("picked", pairOf(line) === pair));
  if (!pair) return;
  const [a, b] = pair.split(" ");
  const [probability, verdict, size] = known.pairs?.[pair] ?? [];
  const isJoined = neighbours(a).includes(b);
  const figures = verdict ? `, ${verdict}. Probability ${probability}${size && `; size ${size}`}.` : ".";
  card.querySelector("b").textContent = `${nameOf(a)} and ${nameOf(b)}: ${isJoined ? "joined" : "not joined"}${figures}`;
  const common = isJoined ? [] : neighbours(a).filter((node) => neighbours(b).includes(node));
  const through = common.length ? ` Both are linked to ${common.map(nameOf).join(", ")}.` : "";
  card.querySelector("small").textContent = (known.reasons?.[verdict] ?? known.rest ?? "") + through;
  const item = meanings.get(pair);
  card.querySelector("p").textContent = item?.textContent ?? "";
  const [rows, parts, percents, strata] = JSON.parse(item?.dataset.bars || "[]");
  const axes = percents && JSON.parse(item.parentNode.dataset.axes);
  card.querySelector("div").replaceChildren(...(percents ? drawBars(axes[rows], axes[parts], percents, strata) : []));
}

// Lines are thin, so the pointer need only be near one.
function lineNear(event) {
  if (event.target.closest(".node")) return null;
  const toScreen = event.currentTarget.getScreenCTM();
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(toScreen.inverse());
  let nearest = null;
  let least = 7 / toScreen.a;
  for (const line of all("line.link:not(.out, .faint)")) {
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

// A list of links is one stop for the Tab key, and the arrow keys move within it.
function walkable(list) {
  list.tabIndex = 0;
  for (const item of list.children) Object.assign(item, { tabIndex: -1 }).classList.add("told");
  list.addEventListener("click", (event) => tell(event.target.closest(".told")));
  list.addEventListener("keydown", (event) => {
    const items = [...list.children].filter((item) => item.offsetParent);
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter") tell(event.target.closest(".told"));
    if (!step) return;
    event.preventDefault();
    items[items.indexOf(event.target) + step]?.focus();
  });
}

if (menu) {
  new Set(all(".finding, tr.link, #meanings li").map((item) => item.parentNode)).forEach(walkable);
  card.querySelector("button").addEventListener("click", () => tell(null));
  document.addEventListener("keydown", (event) => event.key === "Escape" && tell(null));

  const slider = document.getElementById("least");
  const question = document.getElementById("question");
  const filtered = document.getElementById("filtered");
  const prompt = question.textContent;
  const lines = new Map(all("line.link").map((line) => [pairOf(line), line]));
  const nodes = all(".node");
  const count = (selector) => all(selector).length.toLocaleString("en");

  const update = () => {
    const chosen = menu.value;
    // At the slider's first place, the graph is as it was found.
    const least = slider && slider.value !== slider.defaultValue ? Number(slider.value) : null;
    const near = new Set([chosen]);
    for (const element of all(".link, .over, .finding, #meanings li")) {
      const line = lines.get(pairOf(element));
      const { a, b, probability } = line.dataset;
      const shown = line.matches(".missed") || (least === null ? !line.matches(".extra") : Number(probability) >= least);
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

    const links = `${count("line.link:not(.out, .faint, .extra)")} of ${count("line.link:not(.extra)")} links`;
    const dashed = count("line.extra:not(.out, .faint)");
    const meaning = all("line.missed").length ? "are in the reference, but were not joined" : "were not joined";
    const rules = [chosen === "" ? "" : ` of ${nameOf(chosen)}`, least === null ? "" : ` with a probability of ${least.toFixed(2)} or more`];
    filtered.hidden = chosen === "" && least === null;
    filtered.textContent = `Filtered to ${links}: those${rules.join("")}.${dashed === "0" ? "" : ` The dashed lines (${dashed}) are pairs that ${meaning}.`}`;
    if (slider) {
      const apart = dashed === "0" ? "" : `, and ${dashed} dashed, not joined`;
      document.getElementById("shown").textContent = least === null ? "as found" : `${least.toFixed(2)}: ${links}${apart}`;
    }
    const rows = document.querySelector("tr.link")?.closest(".scroll").nextElementSibling;
    if (rows?.matches(".count")) {
      rows.textContent = `${filtered.hidden ? "" : `${count("tr.link:not(.out, .faint)")} of `}${count("tr.link")} rows`;
    }
  };
  const lookUp = () => {
    const [a, b] = [menu.value, other?.value ?? ""];
    tell(a && b && a !== b ? { dataset: { a, b } } : null);
    update();
  };

  menu.addEventListener("change", lookUp);
  other?.addEventListener("change", lookUp);
  slider?.addEventListener("input", update);
  window.addEventListener("pageshow", update); // a browser may have restored the controls
  const network = document.getElementById("network");
  network.addEventListener("mousemove", (event) => network.classList.toggle("near", Boolean(lineNear(event))));
  network.addEventListener("click", (event) => {
    const line = lineNear(event);
    if (line) return tell(line);
    const clicked = event.target.closest(".node")?.dataset.node ?? "";
    menu.value = clicked === menu.value ? "" : clicked;
    if (other) other.value = "";
    lookUp();
  });
  document.getElementById("reset").addEventListener("click", () => {
    menu.value = "";
    if (other) other.value = "";
    if (slider) slider.value = slider.defaultValue;
    lookUp();
  });
  document.querySelector(".controls").hidden = false;
}

const forExcel = document.getElementById("for-excel");
if (forExcel) {
  forExcel.hidden = false;
  forExcel.addEventListener("click", () => {
    const link = document.createElement("a");
    link.href = `data:text/csv;base64,${forExcel.dataset.csv}`;
    link.download = "edges.csv";
    link.click();
  });
}
