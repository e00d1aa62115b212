// What WebCodecs must be told of each sound codec, and what people call it.

import { isPcm } from "./samples.js";

/** @import { Form, Track } from "../file/contents.js" */

/** WebCodecs' names by FFmpeg's. Where a browser takes MP2 at all, it is as MP3. */
const WEB_NAMES = new Map([
  ["aac", "mp4a.40.2"],
  ["ac3", "ac-3"],
  ["alac", "alac"],
  ["eac3", "ec-3"],
  ["flac", "flac"],
  ["mp2", "mp3"],
  ["mp3", "mp3"],
  ["opus", "opus"],
  ["vorbis", "vorbis"],
]);
const COMMON_NAMES = new Map([
  ["aac_latm", "AAC (LATM)"],
  ["ac3", "AC-3"],
  ["eac3", "E-AC-3"],
  ["opus", "Opus"],
  ["truehd", "TrueHD"],
  ["vorbis", "Vorbis"],
  ["wavpack", "WavPack"],
]);
const FLAC_STREAM_INFO = 34; // bytes
const FLAC_PREFIX = [...new TextEncoder().encode("fLaC"), 0x80, 0, 0, FLAC_STREAM_INFO];
const OPUS_PRE_SKIP = 10; // its offset in the setup

/** @param {string} codec */
export function codecName(codec) {
  return isPcm(codec) ? "PCM" : (COMMON_NAMES.get(codec) ?? codec.toUpperCase());
}

/** @param {Track} track */
export async function isDecodable({ codec, form }) {
  if (isPcm(codec)) return true;
  if (!WEB_NAMES.has(codec) || typeof AudioDecoder === "undefined") return false;
  const answer = await AudioDecoder.isConfigSupported(configOf(codec, form)).catch(() => null);
  return Boolean(answer?.supported);
}

/** @param {string} codec @param {Form} form @returns {AudioDecoderConfig} */
export function configOf(codec, form) {
  return {
    codec: WEB_NAMES.get(codec) ?? codec,
    sampleRate: form.rate,
    numberOfChannels: form.channels,
    ...(form.setup.length ? { description: descriptionOf(codec, form.setup) } : {}),
  };
}

/** @param {string} codec @param {Uint8Array} setup */
function descriptionOf(codec, setup) {
  if (codec === "flac" && setup.length === FLAC_STREAM_INFO) {
    return Uint8Array.of(...FLAC_PREFIX, ...setup);
  }
  // Each packet says what to trim, so the decoder must not do it too.
  if (codec === "opus") return setup.slice().fill(0, OPUS_PRE_SKIP, OPUS_PRE_SKIP + 2);
  return setup;
}
