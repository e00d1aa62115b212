// The list of a file's tracks and chapters: docs/format/tracks.md, "Contents".

import { MICROSECOND } from "./packets.js";

/** @typedef {{ rate: number, channels: number, mask: number, setup: Uint8Array }} Form */
/**
 * @typedef {object} Track
 * @property {number} id
 * @property {string} kind
 * @property {string} codec by FFmpeg's name
 * @property {Form} form
 * @property {string} language
 * @property {string} title
 * @property {string[]} flags
 */
/** @typedef {{ start: number, title: string }} Chapter */
/** @typedef {{ title: string, tracks: Track[], chapters: Chapter[] }} Contents */

const MAX_TRACKS = 256;
const MAX_CHAPTERS = 2000; // more could not be told apart, and each is an element of the page

/** @type {Contents} */
export const NO_CONTENTS = { title: "", tracks: [], chapters: [] };

/** Null if it is malformed. @param {Uint8Array} payload @returns {Contents | null} */
export function parseContents(payload) {
  try {
    const json = JSON.parse(new TextDecoder().decode(payload));
    return {
      title: text(json.tags?.title),
      tracks: (json.tracks ?? []).slice(0, MAX_TRACKS).map(trackOf),
      chapters: (json.chapters ?? []).slice(0, MAX_CHAPTERS).map(chapterOf),
    };
  } catch {
    return null;
  }
}

/** @param {any} json @returns {Track} */
function trackOf(json) {
  const form = json.form ?? {};
  return {
    id: integer(json.id),
    kind: text(json.kind),
    codec: text(json.codec),
    form: {
      rate: integer(form.rate),
      channels: integer(form.channels),
      mask: integer(form.mask),
      setup: Uint8Array.from(atob(text(form.setup)), (letter) => letter.charCodeAt(0)),
    },
    language: text(json.tags?.language),
    title: text(json.tags?.title),
    flags: (json.flags ?? []).map(text),
  };
}

/** @param {any} json @returns {Chapter} */
function chapterOf(json) {
  return { start: integer(json.start) * MICROSECOND, title: text(json.tags?.title) };
}

/** @param {unknown} value */
function text(value) {
  return typeof value === "string" ? value : "";
}

/** @param {unknown} value */
function integer(value) {
  return Number.isInteger(value) ? Number(value) : 0;
}
