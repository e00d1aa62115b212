// The words of text subtitles, without their styles.

const FIELDS_BEFORE_TEXT = 8; // in an ASS event
const STYLE_TAG = /<\/?(?:[ibusvc]|font|lang|ruby|rt)(?:[ .][^<>]*)?>|<[\d:.]+>/gi;
/** @type {Record<string, string>} */
const ENTITIES = { amp: "&", lt: "<", gt: ">", nbsp: "\u00a0", lrm: "\u200e", rlm: "\u200f" };

/** @type {Map<string, (data: Uint8Array) => string>} by FFmpeg's name for the codec */
export const SUBTITLE_READERS = new Map([
  ["text", decodeText],
  ["subrip", subRip],
  ["webvtt", webVtt],
  ["ass", assEvent],
  ["ssa", assEvent],
  ["mov_text", timedText],
]);

/** Old files hold a code page where UTF-8 should be. @param {Uint8Array} data */
function decodeText(data) {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(data);
  } catch {
    return new TextDecoder("windows-1252").decode(data);
  }
}

/** @param {Uint8Array} data */
function subRip(data) {
  const text = decodeText(data).replace(STYLE_TAG, "");
  return text.replace(/\{\\[^{}]*\}/g, "");
}

/** @param {Uint8Array} data */
function webVtt(data) {
  const text = decodeText(data).replace(STYLE_TAG, "");
  return text.replace(/&(amp|lt|gt|nbsp|lrm|rlm);/g, (_, name) => ENTITIES[name]);
}

/** @param {Uint8Array} data */
function assEvent(data) {
  const styled = decodeText(data).split(",").slice(FIELDS_BEFORE_TEXT).join(",");
  let text = "";
  let isDrawing = false; // from a scale above 0 until one of 0, text is a shape
  for (const [index, part] of styled.split(/(\{[^{}]*\})/).entries()) {
    const isOverride = index % 2 === 1;
    if (isOverride) {
      for (const [, scale] of part.matchAll(/\\p(\d+)/g)) isDrawing = Number(scale) > 0;
    } else if (!isDrawing) {
      text += part;
    }
  }
  return text.replace(/\\n/gi, "\n").replaceAll("\\h", " ");
}

/** MP4's sample is a length, the text, and then its styles. @param {Uint8Array} sample */
function timedText(sample) {
  const data = sample.subarray(2, 2 + 256 * sample[0] + sample[1]);
  if (data[0] === 0xfe && data[1] === 0xff) return new TextDecoder("utf-16be").decode(data);
  if (data[0] === 0xff && data[1] === 0xfe) return new TextDecoder("utf-16le").decode(data);
  return decodeText(data);
}
