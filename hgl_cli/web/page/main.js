// The frame of the page: its heading, the choice of view, undo and finish.

import { askView } from "./ask.js";
import { byId, count, element, isTyping } from "./dom.js";
import { doubtsView } from "./doubts.js";
import { gridView } from "./grid.js";
import { mapView } from "./map.js";
import * as server from "./server.js";
import { estimateText, stopView } from "./stop.js";

// A view has a `node` and an `update`, and may have `onKey` and `afterUndo`.
const VIEWS = new Map([
  ["#ask", () => askView("asked")],
  ["#grid", gridView],
  ["#doubts", doubtsView],
  ["#map", mapView],
  ["#stop", stopView],
  ["#spot", () => askView("spot")],
]);
let view;

function open() {
  const name = VIEWS.has(location.hash) ? location.hash : "#ask";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === name ? "page" : null;
    link.hidden = link.hash === "#grid" && server.state.kind !== "classes";
  }
  view = VIEWS.get(name)();
  byId("view").replaceChildren(view.node);
  view.update();
}

function update() {
  const { state } = server;
  const counts = ["given", "answered", "confirmed", "skipped"]
    .filter((name) => state[name] || name === "answered")
    .map((name) => `${count(state[name])} ${name}`);
  document.title = byId("title").textContent = state.title;
  byId("summary").textContent = `${count(state.rows)} rows: ${counts.join(", ")}. ${estimateText()}`;
  byId("activity").textContent = state.problem || (state.learning ? "Learning…" : "");
  byId("undo").disabled = state.undo === null;
  if (view) view.update();
  else open();
}

async function undo() {
  if ((await server.undo()) !== undefined) view.afterUndo?.();
}

async function finish() {
  if (!(await server.finish())) return;
  document.querySelector("nav").hidden = true;
  const text = "Finished. hgl is writing the output, and says in the terminal when it is done.";
  byId("view").replaceChildren(element("p", {}, text));
}

function onKey(event) {
  const isModified = event.ctrlKey || event.metaKey || event.altKey;
  if (!view || server.isOver() || isModified) return;
  // A held key must not answer items that nobody saw.
  if (event.repeat && !/Arrow(Up|Down)/.test(event.key) && !event.target.value) return;
  const isUndo = isTyping(event)
    ? event.key === "ArrowLeft" && !event.target.value
    : ["ArrowLeft", "u"].includes(event.key);
  if (view.onKey?.(event)) event.preventDefault();
  else if (isUndo) undo();
}

byId("undo").onclick = undo;
byId("finish").onclick = finish;
addEventListener("hashchange", () => view && !server.isOver() && open());
addEventListener("keydown", onKey);
server.connect(update);
