// One row as the user sees it: its picture, its texts, and then its other cells.

import { element } from "./dom.js";

const CELLS_ON_A_TILE = 5;

export const pictureAddress = (item, size) => `picture/${item.row}/${size}`;

export function drawItem(item, size) {
  const cells = size === "large" ? item.cells : item.cells.slice(0, item.picture ? 0 : CELLS_ON_A_TILE);
  const texts = cells.filter(([, , isText]) => isText);
  const others = cells.filter(([, , isText]) => !isText);
  const picture = item.picture && { src: pictureAddress(item, size), alt: `Row ${item.line}` };
  const drawn = element(
    "div",
    { className: `item ${size}` },
    picture && element("img", picture),
    ...texts.map(([name, text]) => element("p", { className: "text", title: name, dir: "auto" }, text)),
    element("dl", {}, ...others.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)])),
  );
  drawn.dataset.row = item.row;
  return drawn;
}
