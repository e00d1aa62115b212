// What the panel says of one block: its decisions, and the syntax that sent them.

import { element } from "../dom.js";

/** @import { Block, CodedPicture, Note } from "./coded-picture.js" */

const MOST_VALUES = 64; // shown of a run of one element, such as a transform's levels

/** @param {number} bits */
export function bitsText(bits) {
  return bits < 100 ? bits.toFixed(1) : Math.round(bits).toLocaleString("en");
}

/** @param {Block} block @param {CodedPicture} picture @param {number} number of the frame */
function facts(block, picture, number) {
  const flags = { skip: block.skip, merge: block.merge, "field transform": block.fieldTransform };
  const ways = Object.entries(flags).flatMap(([name, isSet]) => (isSet ? [name] : []));
  const vectors = picture
    .vectorsOf(block)
    .map(({ offset, x, y }, side) => [
      `Vector ${side + 1}`,
      `(${x}, ${y}) into frame ${number + offset}`,
    ]);
  return [
    ["Mode", [picture.modeOf(block), ...ways].join(", ")],
    ["QP", `${block.qp}`],
    ...vectors,
    ...(block.filter ? [["Filter", `${block.filter}`]] : []),
  ];
}

/** Joins neighbours of one name. @param {Note[]} notes */
function runsOf(notes) {
  /** @type {{ name: string, values: number[], bits: number }[]} */
  const runs = [];
  for (const { name, value, bits } of notes) {
    if (runs.at(-1)?.name !== name) runs.push({ name, values: [], bits: 0 });
    const run = runs[runs.length - 1];
    run.values.push(value);
    run.bits += bits;
  }
  return runs;
}

/** @param {"td" | "th"} tag @param {string[]} cells */
function tableRow(tag, ...cells) {
  return element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
}

/** @param {Note[]} notes */
function syntaxTable(notes) {
  const rows = runsOf(notes).map(({ name, values, bits }) => {
    const rest = values.length > MOST_VALUES ? ` and ${values.length - MOST_VALUES} more` : "";
    return tableRow("td", name, values.slice(0, MOST_VALUES).join(" ") + rest, bitsText(bits));
  });
  const total = notes.reduce((sum, note) => sum + note.bits, 0);
  return element(
    "table",
    {},
    element("thead", {}, tableRow("th", "Syntax", "Value", "Bits")),
    element("tbody", {}, ...rows),
    element("tfoot", {}, tableRow("th", "In all", "", bitsText(total))),
  );
}

/** @param {Block} block @param {CodedPicture} picture @param {number} number of the frame */
export function describeBlock(block, picture, number) {
  const terms = facts(block, picture, number).flatMap(([term, text]) => [
    element("dt", {}, term),
    element("dd", {}, text),
  ]);
  return [
    element("h3", {}, `Block of ${block.width}×${block.height} at ${block.x}, ${block.y}`),
    element("dl", {}, ...terms),
    syntaxTable(picture.notesOf(block)),
  ];
}
