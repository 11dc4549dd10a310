// One item at a time: the most useful one, or in a spot check a random one without its guess.

import { MAX_DIGITS, digits, finder, numberBox } from "./answers.js";
import { button, element, hint, isTyping, key, row } from "./dom.js";
import { drawItem, pictureAddress } from "./item.js";
import { record, state } from "./server.js";
import { spotResult } from "./stop.js";

const PICTURES_AHEAD = 3;
const sent = new Set(); // Rows on their way to the server, which its queue still holds.
const fetched = new Set();

function prefetch(items) {
  for (const item of items.filter((each) => each.picture && !fetched.has(each.row))) {
    fetched.add(item.row);
    new Image().src = pictureAddress(item, "large");
  }
}

const wayToAnswer = () =>
  state.kind !== "classes" ? numberBox : state.classes.length > MAX_DIGITS ? finder : digits;

export function askView(how) {
  let item, way, answers, classes;
  const [shown, controls, note] = [element("div"), element("div"), hint()];
  const skip = () => give("skip", {});
  const side = element("div", { className: "answers" }, controls, row(button(skip, "Skip ", key("→"))));
  const queue = () => (how === "spot" ? state.random : state.next).filter((each) => !sent.has(each.row));

  function offer() {
    if (way !== wayToAnswer()) {
      way = wayToAnswer();
      answers = way((value) => give("answer", { value, how }));
      controls.replaceChildren(answers.node);
    }
    classes = state.classes.length;
    answers.show(item);
  }

  function show(next) {
    item = next;
    side.hidden = !item;
    if (item) {
      shown.replaceChildren(drawItem(item, "large"), hint(`Row ${item.line}`));
      offer();
    } else {
      const needsModel = how === "spot" && state.next.length > 0 && !sent.size;
      const text = needsModel ? "A spot check needs some labels first." : "No row is left to ask about.";
      shown.replaceChildren(element("p", {}, sent.size ? "Saving…" : text));
    }
  }

  async function give(action, details) {
    const given = item;
    if (!given) return;
    sent.add(given.row);
    show(queue()[0]);
    const isSaved = await record(action, { row: given.row, ...details });
    sent.delete(given.row);
    if (!isSaved) show(given);
    else if (!item) show(queue()[0]);
  }

  return {
    node: element("div", {}, note, element("div", { className: "asking" }, shown, side)),
    update() {
      // The item stays until it is answered, so that no key lands on one that was not seen.
      if (!item) show(queue()[0]);
      else if (classes !== state.classes.length) offer();
      note.hidden = how !== "spot";
      note.textContent = `These rows are random, and their guesses hidden. ${spotResult()}`;
      prefetch(queue().slice(0, PICTURES_AHEAD));
    },
    afterUndo: () => show(queue()[0]),
    onKey(event) {
      if (!item) return false;
      const isSkip = isTyping(event) ? event.key === "ArrowRight" && !event.target.value : ["ArrowRight", "s"].includes(event.key);
      if (isSkip) skip();
      return isSkip || answers.onKey(event);
    },
  };
}
