// Samples as floats, one array for each channel: read from PCM, and mixed down to stereo.

/** @typedef {Float32Array<ArrayBuffer>} Channel */
/** @typedef {{ size: number, read: (view: DataView, at: number) => number }} PcmKind */

/** @type {Map<string, PcmKind>} Browsers' own PCM decoders lack some of these, or crash on them. */
const PCM = new Map([
  ["pcm_s16le", { size: 2, read: (view, at) => view.getInt16(at, true) / 2 ** 15 }],
  ["pcm_s24le", { size: 3, read: readInt24 }],
  ["pcm_s32le", { size: 4, read: (view, at) => view.getInt32(at, true) / 2 ** 31 }],
  ["pcm_f32le", { size: 4, read: (view, at) => view.getFloat32(at, true) }],
  ["pcm_f64le", { size: 8, read: (view, at) => view.getFloat64(at, true) }],
]);

/** For each bit of a WAVE channel mask: left, right, middle, or the LFE, which is left out. */
const SIDES = "LRM-LRLRMLRMLMRLMR";
/** What players assume of unnamed channels, by their number. */
const USUAL_MASKS = [0, 0x4, 0x3, 0x7, 0x33, 0x37, 0x3f, 0x70f, 0x63f];

/** @param {DataView} view @param {number} at */
function readInt24(view, at) {
  return (view.getInt8(at + 2) * 2 ** 16 + view.getUint16(at, true)) / 2 ** 23;
}

/** @param {string} codec */
export function isPcm(codec) {
  return PCM.has(codec);
}

/** @param {string} codec @param {Uint8Array} data @param {number} count of channels */
export function channelsOfPcm(codec, data, count) {
  const { size, read } = /** @type {PcmKind} */ (PCM.get(codec));
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  return Array.from({ length: count }, (_, channel) => {
    const samples = new Float32Array(Math.floor(data.length / (size * count)));
    for (let at = 0; at < samples.length; at++) {
      samples[at] = read(view, (at * count + channel) * size);
    }
    return samples;
  });
}

/** @param {AudioData} sound */
export function channelsOfSound(sound) {
  return Array.from({ length: sound.numberOfChannels }, (_, planeIndex) => {
    const samples = new Float32Array(sound.numberOfFrames);
    sound.copyTo(samples, { planeIndex, format: "f32-planar" });
    return samples;
  });
}

/**
 * As ITU-R BS.775: all but the front pair at −3 dB, and no LFE. It is scaled never to clip.
 * @param {Channel[]} channels @param {number} mask @returns {Channel[]}
 */
export function stereo(channels, mask) {
  if (channels.length <= 2) return [channels[0], channels[1] ?? channels[0]];
  const speakers = speakersOf(channels.length, mask);
  const gains = ["L", "R"].map((side) =>
    speakers.map((bit) => {
      if (SIDES[bit] !== side && SIDES[bit] !== "M") return 0;
      return bit < 2 ? 1 : Math.SQRT1_2;
    }),
  );
  const loudest = Math.max(1, ...gains.map((row) => row.reduce((sum, gain) => sum + gain)));
  return gains.map((row) => {
    const mixed = new Float32Array(channels[0].length);
    for (const [index, samples] of channels.entries()) {
      const gain = row[index] / loudest;
      for (let at = 0; at < mixed.length; at++) mixed[at] += gain * samples[at];
    }
    return mixed;
  });
}

/** Each channel's bit of a mask. @param {number} count @param {number} mask */
function speakersOf(count, mask) {
  for (const candidate of [mask, USUAL_MASKS[count] ?? 0]) {
    const bits = [...Array(SIDES.length).keys()].filter((bit) => (candidate >> bit) & 1);
    if (bits.length === count) return bits;
  }
  return Array.from({ length: count }, (_, index) => index % 2);
}
