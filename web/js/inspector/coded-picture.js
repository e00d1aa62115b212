// One picture of a frame's analysis, with its blocks as objects.

import { rowsOf } from "../core/analysis.js";

/** @import { Analysis } from "../core/analysis.js" */
/** @typedef {Record<string, number>} Block a BlockRow of decoder/core/inspection.py */
/** @typedef {{ offset: number, x: number, y: number }} Vector in the picture's own samples */
/** @typedef {{ name: string, value: number, bits: number }} Note one syntax element */

export class CodedPicture {
  #analysis;
  #row;

  /** @param {Analysis} analysis @param {number} field 0 or 1, in time */
  constructor(analysis, field) {
    const rows = rowsOf(analysis.pictures);
    this.#analysis = analysis;
    this.#row = rows[Math.min(field, rows.length - 1)];
    this.structure = analysis.names.Structure[this.#row.structure].toLowerCase();
    /** Of the frame, for each of the picture's rows. */
    this.linesPerRow = this.structure === "frame" ? 1 : 2;
    this.kind = this.#row.futureCount ? "B" : this.#row.pastCount ? "P" : "I";
    this.qp = this.#row.qp;
    /** @type {Block[]} */
    this.blocks = rowsOf(analysis.blocks, this.#row.blockStart, this.#row.blockEnd);
  }

  get bits() {
    const { fields, values } = this.#analysis.notes;
    const column = fields.indexOf("bits");
    let units = 0;
    for (let index = this.#row.noteStart; index < this.#row.noteEnd; index++) {
      units += values[index * fields.length + column];
    }
    return units / this.#analysis.unitsPerBit;
  }

  /** @param {number} x @param {number} y in the frame's luma samples */
  blockAt(x, y) {
    const row = y / this.linesPerRow;
    return this.blocks.find(
      (block) =>
        x >= block.x && x < block.x + block.width && row >= block.y && row < block.y + block.height,
    );
  }

  /** @param {Block} block */
  modeOf(block) {
    return block.replenish ? "cr" : this.#analysis.names.Mode[block.mode].toLowerCase();
  }

  /** @param {Block} block @returns {Vector[]} */
  vectorsOf(block) {
    const units = this.#analysis.unitsPerSample;
    const first = { offset: block.firstOffset, x: block.firstX / units, y: block.firstY / units };
    if (block.vectorCount < 2) return block.vectorCount ? [first] : [];
    return [
      first,
      { offset: block.secondOffset, x: block.secondX / units, y: block.secondY / units },
    ];
  }

  /** @param {Block} block @returns {Note[]} */
  notesOf(block) {
    const { notes, names, unitsPerBit } = this.#analysis;
    return rowsOf(notes, block.noteStart, block.noteEnd).map((note) => ({
      name: names.Element[note.element].toLowerCase(),
      value: note.value,
      bits: note.bits / unitsPerBit,
    }));
  }
}
