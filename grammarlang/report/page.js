"use strict";

const MOST_NUMBERS = 80; // a moment with more sightings shows their values on hover only
const REPLAY_STEP = 500; // milliseconds

const byId = (id) => document.getElementById(id);
const { images, failures } = JSON.parse(byId("data").textContent);
let current = null;
let timer = null;

function fill(made, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

function html(name, attributes, ...children) {
  return fill(document.createElement(name), attributes, children);
}

function svg(name, attributes, ...children) {
  return fill(document.createElementNS(byId("view").namespaceURI, name), attributes, children);
}

function show(number) {
  current = images[number];
  pause();
  byId("images").querySelectorAll("button").forEach((button, k) => {
    button.setAttribute("aria-current", k === number);
  });
  const [width, height] = current.size;
  byId("name").textContent = current.name;
  fill(byId("view"), { viewBox: `-0.5 -0.5 ${width} ${height}` }, []);
  fill(byId("picture"), { href: current.picture, width, height }, []);
  byId("summary").textContent = summary(current);
  byId("overlay").replaceChildren();
  byId("tree").replaceChildren();
  current.objects.forEach(addObject);
  byId("cells").replaceChildren();
  byId("tables").replaceChildren(...current.tables.map(table));
  document.body.classList.toggle("tabular", current.tables.length > 0);
  byId("controls").hidden = current.history.length === 0;
  byId("slider").max = current.history.length;
  replay(current.history.length);
  light(null);
}

function summary(image) {
  const counts = new Map();
  for (const { parts } of image.objects) counts.set(parts[0].type, (counts.get(parts[0].type) ?? 0) + 1);
  const found = [...counts].map(([type, count]) => (count > 1 ? `${count} × ${type}` : type)).join(", ");
  const doubts = image.tables.flatMap(({ rows }) => rows.flat()).filter((cell) => cell.doubtful).length;
  const doubted = doubts ? `, ${doubts} doubtful cell${doubts > 1 ? "s" : ""}` : "";
  return (found || "nothing found") + doubted + (image.complete ? "" : " (the search was cut short)");
}

// A table: pointing at a cell shows its place in the image.

function table({ number, rows }) {
  const body = rows.map((row) => html("tr", {}, ...row.map(tableCell)));
  return html("table", {}, html("caption", {}, `Table ${number}`), ...body);
}

function tableCell(cell) {
  const mark = cell.doubtful ? { class: "doubtful" } : {};
  const title = `confidence ${Math.round(100 * cell.confidence)}%`;
  const made = html("td", { rowspan: cell.rows, colspan: cell.columns, title, ...mark }, cell.text);
  const place = byId("cells").appendChild(svg("polygon", { points: cell.corners.join(" "), ...mark }));
  for (const event of ["mouseenter", "mouseleave"]) {
    made.addEventListener(event, () => {
      for (const each of [made, place]) each.classList.toggle("pointed", event === "mouseenter");
    });
  }
  return made;
}

// The parse: a row of the tree and the ink under it light up together, from either side.

function addObject(object) {
  const parts = object.parts.map((part) => ({ ...part, children: [], shapes: [] }));
  const group = svg("g", { stroke: object.colour });
  for (const part of parts) {
    part.above = parts[part.whole];
    part.above?.children.push(part);
    const ink = object.inks[part.ink];
    for (const stroke of ink?.strokes ?? []) {
      const points = stroke.join(" ");
      const target = svg("polyline", { points, class: "target" });
      part.shapes.push(svg("polyline", { points, class: ink.inferred ? "ink inferred" : "ink" }));
      part.note = ink.inferred ? ", inferred" : "";
      target.addEventListener("mouseenter", () => reveal(part));
      target.addEventListener("mouseleave", () => light(null));
      group.append(part.shapes.at(-1), target);
    }
  }
  parts[0].note = ` score ${object.score.toFixed(1)}`;
  byId("overlay").append(group);
  byId("tree").append(item(parts[0]));
  parts[0].row.style.color = object.colour;
  if (current.objects.length <= 3) expand(parts[0]);
}

function item(part) {
  const detail = (part.label ? ` ${part.type}` : "") + (part.note ?? "");
  const kind = part.children.length ? "summary" : "div";
  part.row = html(kind, { class: "row", tabindex: 0 }, part.label ?? part.type, html("small", {}, detail));
  for (const event of ["mouseenter", "focus"]) part.row.addEventListener(event, () => light(part));
  for (const event of ["mouseleave", "blur"]) part.row.addEventListener(event, () => light(null));
  if (!part.children.length) return html("li", {}, part.row);
  part.details = html("details", {}, part.row);
  part.details.addEventListener("toggle", () => part.details.open && expand(part));
  return html("li", {}, part.details);
}

function expand(part) {
  if (!part.details) return;
  if (!part.list) {
    part.list = part.details.appendChild(html("ul", {}));
    for (const child of part.children) part.list.append(item(child));
  }
  part.details.open = true;
}

function reveal(part) {
  const wholes = [];
  for (let whole = part.above; whole; whole = whole.above) wholes.unshift(whole);
  wholes.forEach(expand);
  // Where the tree is under the picture, scrolling to it would move the picture away from the pointer.
  if (document.documentElement.scrollHeight <= window.innerHeight) part.row.scrollIntoView({ block: "nearest" });
  light(part);
}

function light(part) {
  document.querySelectorAll(".lit").forEach((element) => element.classList.remove("lit"));
  byId("overlay").classList.toggle("focused", part !== null);
  byId("spot").setAttribute("r", 0);
  if (!part) return;
  part.row.classList.add("lit");
  const under = [part];
  for (const each of under) {
    for (const shape of each.shapes) shape.classList.add("lit");
    for (const child of each.children) under.push(child);
  }
  if (!under.some((each) => each.shapes.length)) {
    fill(byId("spot"), { cx: part.position[0], cy: part.position[1], r: Math.max(...current.size) / 90 }, []);
  }
}

// The replay: the slider's last stop is the result.

function replay(step) {
  const moment = current.history[step];
  byId("slider").value = step;
  for (const id of ["overlay", "cells"]) byId(id).toggleAttribute("hidden", moment !== undefined);
  byId("replay").replaceChildren();
  byId("moment").textContent = moment
    ? `Step ${step + 1} of ${current.history.length}: ${moment.title}. Inclusion runs from red (0) to blue (1).`
    : "The result. Move the slider back to see how it was reached.";
  if (!moment) return;
  const letters = Math.max(...current.size) / 50;
  for (const [type, inclusion, points] of moment.sightings) {
    const value = inclusion.toFixed(2);
    const style = { stroke: `hsl(${360 - 140 * inclusion} 85% 48%)`, opacity: 0.3 + 0.7 * inclusion };
    const path = points.length > 2 ? points : [...points, ...points];
    byId("replay").append(svg("polyline", { points: path.join(" "), ...style }, svg("title", {}, `${type}: ${value}`)));
    if (moment.sightings.length <= MOST_NUMBERS) {
      const [x, y] = [0, 1].map((axis) => (points[axis] + points.at(axis - 2)) / 2);
      byId("replay").append(svg("text", { x, y, "font-size": letters, "stroke-width": letters / 4 }, value));
    }
  }
}

function play() {
  const step = () => Number(byId("slider").value);
  if (step() === current.history.length) replay(0);
  byId("play").textContent = "Pause";
  timer = setInterval(() => {
    replay(step() + 1);
    if (step() === current.history.length) pause();
  }, REPLAY_STEP);
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = "Replay";
}

images.forEach((image, number) => {
  const button = html("button", { type: "button" }, image.name, html("small", {}, summary(image)));
  button.addEventListener("click", () => show(number));
  byId("images").append(html("li", {}, button));
});
for (const failure of failures) byId("failures").append(html("li", {}, failure));
byId("play").addEventListener("click", () => (timer === null ? play() : pause()));
byId("slider").addEventListener("input", (event) => {
  pause();
  replay(Number(event.target.value));
});
if (images.length) {
  show(0);
} else {
  byId("name").textContent = "No image could be read.";
  byId("controls").hidden = true;
}
