/** What a frame was made of, as decoder/core/inspection.py lays it out. It can be posted. */

/**
 * @typedef {{ fields: string[], values: Int32Array }} Table  rows of these fields, end to end
 * @typedef {object} Analysis
 * @property {Table} pictures  one, a frame's two fields, or none in a frame without blocks
 * @property {Table} blocks
 * @property {Table} notes  each syntax element, with its value and its bits
 * @property {Record<string, Record<number, string>>} names  of each Mode, Element and Structure
 * @property {number} unitsPerBit
 * @property {number} unitsPerSample  of a vector
 */

/**
 * @param {import("./exports.js").Exports} wasm
 * @param {number} decoder  its address, just after the event INSPECTED
 * @returns {Analysis}
 */
export function copyAnalysis(wasm, decoder) {
  /** @type {(record: string, address: number, count: number) => Table} */
  const copyTable = (record, address, count) => {
    const fields = wasm.fields(record);
    const size = count * fields.length * Int32Array.BYTES_PER_ELEMENT;
    return { fields, values: new Int32Array(wasm.bytes(address, size).slice().buffer) };
  };
  const { call, constants } = wasm;
  const count = Number(call.count_pictures(decoder));
  const pictures = copyTable("PictureRow", call.get_picture_rows(decoder), count);
  const last = count ? rowOf(pictures, count - 1) : { blockEnd: 0, noteEnd: 0 };
  const enumerations = ["Mode", "Element", "Structure"];
  return {
    pictures,
    blocks: copyTable("BlockRow", call.get_block_rows(decoder), last.blockEnd),
    notes: copyTable("TraceEntry", call.get_notes(decoder), last.noteEnd),
    names: Object.fromEntries(enumerations.map((name) => [name, wasm.names(name)])),
    unitsPerBit: constants.unitsPerBit,
    unitsPerSample: constants.unitsPerSample,
  };
}

/**
 * @param {Table} table
 * @param {number} index
 */
function rowOf({ fields, values }, index) {
  /** @type {Record<string, number>} */
  const row = {};
  fields.forEach((field, column) => (row[field] = values[index * fields.length + column]));
  return row;
}

/**
 * @param {Table} table
 * @param {number} [start]
 * @param {number} [end]
 */
export function rowsOf(table, start = 0, end = table.values.length / table.fields.length) {
  return Array.from({ length: end - start }, (_, index) => rowOf(table, start + index));
}
