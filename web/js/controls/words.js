// Times, tracks and errors as people read them.

import { ROUNDING } from "../file/seeking.js";
import { codecName } from "../sound/codecs.js";

/** @import { Chapter, Track } from "../file/contents.js" */

/** @type {Record<number, string>} */
const LAYOUTS = { 1: "mono", 2: "stereo", 6: "5.1", 8: "7.1" };

/** @param {number} time @param {number} longest the time whose form it takes */
export function clockText(time, longest) {
  const seconds = Math.floor(Math.max(time, 0) + ROUNDING);
  const minutes = Math.floor(seconds / 60);
  const padded = (/** @type {number} */ value) => String(value % 60).padStart(2, "0");
  if (longest < 3600) return `${minutes}:${padded(seconds)}`;
  return `${Math.floor(minutes / 60)}:${padded(minutes)}:${padded(seconds)}`;
}

/** @param {Track} track @param {Track[]} all of its kind */
export function trackName(track, all) {
  const names = [languageName(track.language), track.title].filter(Boolean);
  return [...new Set(names)].join(", ") || `Track ${all.indexOf(track) + 1}`;
}

/** @param {Track} track */
export function soundKind({ codec, form: { channels } }) {
  return `${codecName(codec)} ${LAYOUTS[channels] ?? `${channels} channels`}`;
}

/** @param {Chapter[]} chapters @param {number} index */
export function chapterName(chapters, index) {
  return index < 0 ? "" : chapters[index].title || `Chapter ${index + 1}`;
}

/** The index of the chapter at a time, or −1. @param {Chapter[]} chapters @param {number} time */
export function chapterAt(chapters, time) {
  return chapters.findLastIndex((chapter) => chapter.start <= time + ROUNDING);
}

/** @param {Track[]} sounds that the browser cannot decode */
export function lackingSound(sounds) {
  if (!isSecureContext) return "Browsers decode sound only on pages that come by HTTPS.";
  const names = new Set(sounds.map((track) => codecName(track.codec)));
  return `This browser cannot play ${[...names].join(" or ")} sound.`;
}

/** @param {string} clause */
export function sentence(clause) {
  return clause.charAt(0).toUpperCase() + clause.slice(1).replace(/\.?$/, ".");
}

/** @param {string} code */
function languageName(code) {
  if (!code || code === "und") return "";
  try {
    return new Intl.DisplayNames("en", { type: "language" }).of(code) ?? code;
  } catch {
    return code;
  }
}
