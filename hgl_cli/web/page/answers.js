// The three ways to answer. Each has a `node`, is told to `show` an item, and may take a key.

import { amount, button, dot, element, hint, isTyping, key, percent } from "./dom.js";
import { addClass, colourOf, state } from "./server.js";

export const MAX_DIGITS = 9;
const MAX_MATCHES = 9;

const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();

function choice(item, code, answer, ...before) {
  const name = state.classes[code];
  const odds = item.odds?.[code];
  const share = odds >= 0.005 && element("span", { className: "hint" }, percent(odds));
  return button(() => answer(name), ...before, dot(colourOf(code)), name, share);
}

async function answerWithNew(typed, answer) {
  const name = await addClass(typed);
  if (name !== undefined) answer(name);
}

function form(box, submit) {
  const onsubmit = (event) => {
    event.preventDefault();
    if (box.value.trim()) submit(box.value);
  };
  return element("form", { onsubmit }, box);
}

export function digits(answer) {
  const choices = element("div", { className: "choices" });
  const box = element("input", { placeholder: "New class (n)", ariaLabel: "New class" });
  const adding = form(box, (typed) => {
    box.value = "";
    box.blur();
    answerWithNew(typed, answer);
  });
  return {
    node: element("div", { className: "answers" }, choices, adding),
    show(item) {
      const buttons = state.classes.map((_, code) => choice(item, code, answer, key(`${code + 1}`)));
      if (item.odds) buttons[item.odds.indexOf(Math.max(...item.odds))]?.classList.add("leading");
      choices.replaceChildren(...buttons);
      if (!buttons.length) box.focus();
    },
    onKey(event) {
      if (event.key === "Escape") box.blur();
      if (isTyping(event)) return false;
      // By its place on the keyboard too, as some layouts need Shift for a digit.
      const digit = /^\d$/.test(event.key) ? event.key : event.code.match(/^Digit(\d)$/)?.[1];
      const name = state.classes[digit - 1];
      if (name !== undefined) answer(name);
      else if (event.key === "n") box.focus();
      else return false;
      return true;
    },
  };
}

export function finder(answer) {
  let item, chosen;
  const choices = element("div", { className: "choices" });
  const box = element("input", { placeholder: "Type a class, then Enter", ariaLabel: "Class" });

  function choose(at) {
    chosen = Math.max(0, Math.min(at, choices.children.length - 1));
    [...choices.children].forEach((each, i) => each.classList.toggle("leading", i === chosen));
  }

  function list() {
    const typed = plain(box.value);
    const names = state.classes.map(plain);
    const rank = (code) => (names[code] === typed ? 2 : (item.odds?.[code] ?? 0));
    const found = [...names.keys()]
      .filter((code) => typed.split(/\s+/).every((word) => names[code].includes(word)))
      .sort((one, other) => rank(other) - rank(one))
      .slice(0, MAX_MATCHES)
      .map((code) => choice(item, code, answer));
    if (typed && !names.includes(typed)) {
      found.push(button(() => answerWithNew(box.value, answer), `New class: ${box.value.trim()}`));
    }
    choices.replaceChildren(...found);
    choose(0);
  }

  box.oninput = list;
  return {
    node: element("div", { className: "answers" }, box, choices),
    show(shown) {
      if (shown.row !== item?.row) box.value = "";
      item = shown;
      list();
      box.focus({ preventScroll: true });
    },
    onKey(event) {
      if (event.target !== box || event.isComposing) return false;
      if (event.key === "Enter") choices.children[chosen]?.click();
      else if (event.key === "ArrowDown") choose(chosen + 1);
      else if (event.key === "ArrowUp") choose(chosen - 1);
      else return false;
      return true;
    },
  };
}

export function numberBox(answer) {
  const placeholder = `A number${state.unit ? `, in ${state.unit}` : ""}, then Enter`;
  const box = element("input", { type: "number", step: "any", placeholder, ariaLabel: "Value" });
  const guess = hint();
  return {
    node: element("div", { className: "answers" }, form(box, (typed) => answer(Number(typed))), guess),
    show(item) {
      const [value, low, high] = item.guess ?? [];
      const range = low == null || high == null ? "" : `, from ${amount(low)} to ${amount(high)}`;
      guess.textContent = value == null ? "" : `The guess is ${amount(value)}${range}.`;
      box.value = "";
      box.focus({ preventScroll: true });
    },
    onKey: () => false,
  };
}
