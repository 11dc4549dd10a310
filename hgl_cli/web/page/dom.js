// Making elements. A string becomes a text node, so nothing from a table is ever markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export const hint = (...text) => element("p", { className: "hint" }, ...text);
export const row = (...children) => element("div", { className: "row" }, ...children);
export const key = (name) => element("kbd", {}, name);
export const button = (onclick, ...children) =>
  element("button", { type: "button", onclick }, ...children);

export function dot(colour) {
  const made = element("span", { className: "dot" });
  made.style.background = colour;
  return made;
}

export const isTyping = (event) => event.target.matches("input, select");

export const count = (number) => number.toLocaleString("en");
export const percent = (share) => `${Math.round(100 * share)} %`;
export const amount = (number, digits = 4) =>
  number.toLocaleString("en", { maximumSignificantDigits: digits });
