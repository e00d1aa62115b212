// The layers over a picture, in the colours of the desktop's player and the report.

/** @import { Block, CodedPicture } from "./coded-picture.js" */
/** @typedef {{ label: string, colour: string }} Swatch with no colour, just a remark */
/** @typedef {(block: Block, picture: CodedPicture) => Swatch | null} Tint */
/**
 * @typedef {object} Layer
 * @property {string} title
 * @property {boolean} isTint it fills blocks, so only one shows at a time, on a grey picture
 * @property {(context: CanvasRenderingContext2D, picture: CodedPicture) => Swatch[]} draw gives its
 *   legend; the context's units are the picture's own samples
 */

/** @type {Record<string, string>} */
const MODE_COLOURS = {
  intra: "#e62832",
  frame: "#326ef0",
  field: "#28c85a",
  famc: "#fadc28",
  spmc: "#fa8c1e",
  nfmc: "#28dce6",
  mdmc: "#f046dc",
  dpmc: "#8c46dc",
  msmc: "#b4f06e",
  mnmc: "#a06432",
  gmc: "#008282",
  cr: "#ffa0b4",
};
const OTHER_MODE = "#787800";
const FILTER_COLOURS = ["spmc", "field", "mdmc", "nfmc"].map((mode) => MODE_COLOURS[mode]);
const VECTOR_COLOURS = ["#ffff3c", "#3cffff"];
const BORDER = "#ffffff6e";
const KEPT = { label: "kept by CR", colour: "#1428c8" };
const TINT_ALPHA = 0.43;
const QP_REACH = 6; // from the picture's own QP, which is white, to full red (finer) or blue

/**
 * Strokes the context's path with a width in CSS pixels, whatever the picture's scale.
 * @param {CanvasRenderingContext2D} context @param {string} colour @param {number} width
 */
export function stroke(context, colour, width) {
  context.save();
  context.resetTransform();
  context.strokeStyle = colour;
  context.lineWidth = width * devicePixelRatio;
  context.lineCap = "round";
  context.stroke();
  context.restore();
}

/** @param {string} title @param {Tint} tintOf @returns {Layer} */
function tintLayer(title, tintOf) {
  /** @type {Layer["draw"]} */
  const draw = (context, picture) => {
    /** @type {Map<string, Swatch & { path: Path2D }>} */
    const tints = new Map();
    for (const block of picture.blocks) {
      const swatch = tintOf(block, picture);
      if (!swatch) continue;
      const tint = tints.get(swatch.label) ?? { ...swatch, path: new Path2D() };
      tints.set(swatch.label, tint);
      tint.path.rect(block.x, block.y, block.width, block.height);
    }
    context.globalAlpha = TINT_ALPHA;
    for (const { colour, path } of tints.values()) {
      context.fillStyle = colour;
      context.fill(path);
    }
    context.globalAlpha = 1;
    if (tints.size === 0) return [{ label: `${title}: not in this picture`, colour: "" }];
    return [...tints.values()].sort((a, b) =>
      a.label.localeCompare(b.label, "en", { numeric: true }),
    );
  };
  return { title, isTint: true, draw };
}

/** @type {Tint} */
function modeTint(block, picture) {
  const mode = picture.modeOf(block);
  return { label: mode, colour: MODE_COLOURS[mode] ?? OTHER_MODE };
}

/** @type {Tint} */
function quantiserTint({ qp }, picture) {
  const strength = Math.sqrt(Math.min(Math.abs(qp - picture.qp) / QP_REACH, 1));
  const hue = qp < picture.qp ? 10 : 220;
  return { label: `QP ${qp}`, colour: `hsl(${hue} 100% ${100 - 55 * strength}%)` };
}

/** @type {Tint} */
function filterTint({ filter }) {
  return filter ? { label: `filter ${filter}`, colour: FILTER_COLOURS[filter - 1] } : null;
}

/** @type {Layer["draw"]} */
function drawBorders(context, picture) {
  context.beginPath();
  for (const { x, y, width, height } of picture.blocks) {
    context.moveTo(x, y + height);
    context.lineTo(x, y);
    context.lineTo(x + width, y);
  }
  stroke(context, BORDER, 1 / devicePixelRatio);
  return [];
}

/** @type {Layer["draw"]} */
function drawVectors(context, picture) {
  return VECTOR_COLOURS.flatMap((colour, side) => {
    const blocks = picture.blocks.filter((block) => block.vectorCount > side);
    context.beginPath();
    for (const block of blocks) {
      const vector = picture.vectorsOf(block)[side];
      const [x, y] = [block.x + block.width / 2, block.y + block.height / 2];
      context.rect(x - 0.25, y - 0.25, 0.5, 0.5); // so that a zero vector shows too
      context.moveTo(x, y);
      context.lineTo(x + vector.x, y + vector.y);
    }
    stroke(context, colour, 1 / Math.sqrt(devicePixelRatio));
    return blocks.length ? [{ label: `vector ${side + 1}`, colour }] : [];
  });
}

/** By key, from the bottom up. @type {Record<string, Layer>} */
export const LAYERS = {
  m: tintLayer("Modes", modeTint),
  q: tintLayer("Quantisers", quantiserTint),
  i: tintLayer("Filter choice", filterTint),
  c: tintLayer("CR mask", (block) => (block.replenish ? KEPT : null)),
  b: { title: "Blocks", isTint: false, draw: drawBorders },
  v: { title: "Vectors", isTint: false, draw: drawVectors },
};
