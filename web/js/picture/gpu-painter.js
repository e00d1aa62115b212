// Deinterlaces and colours with WebGL 2.

import { COLOUR, COVER, DEINTERLACE } from "./gpu-shaders.js";
import { HeldFrames } from "./job.js";
import { TABLE_SIDE } from "./tones.js";

/** @import { Plane } from "../core/decoder.js" */
/** @import { Field, Job } from "./job.js" */

const SOFTWARE = /swiftshader|llvmpipe|softpipe|basic render/i;
const TONES_UNIT = 5; // after those of the planes

/**
 * Null without WebGL, or if the picture is too large for it; and where it runs in software, at
 * several times the cost of the CPU's painter, unless `insist`.
 * @param {number} width @param {number} height @param {boolean} insist @param {() => void} onLost
 */
export function openGpuPainter(width, height, insist, onLost) {
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const options = { alpha: false, antialias: false, depth: false };
  const gl = canvas.getContext("webgl2", { ...options, failIfMajorPerformanceCaveat: !insist });
  if (!gl) return null;
  const naming = gl.getExtension("WEBGL_debug_renderer_info");
  const isSoftware = SOFTWARE.test(gl.getParameter(naming?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER));
  const fits =
    gl.drawingBufferWidth === width &&
    gl.drawingBufferHeight === height &&
    Math.max(width, height) <= gl.getParameter(gl.MAX_TEXTURE_SIZE);
  if (fits && (insist || !isSoftware)) {
    const deinterlacer = linked(gl, DEINTERLACE);
    const colourer = linked(gl, COLOUR);
    if (deinterlacer && colourer) return new GpuPainter(gl, deinterlacer, colourer, onLost);
  }
  release(gl);
  return null;
}

class GpuPainter {
  #frames = new HeldFrames(
    (like) => this.#newTexture(like, like.samples instanceof Uint16Array),
    (texture, plane) => this.#upload(texture, plane),
  );
  /** @type {WebGLTexture[]} the planes of the deinterlaced field */
  #whole = [];
  /** @type {Float32Array | null} */
  #tones = null;
  #gl;
  #deinterlacer;
  #colourer;
  #framebuffer;
  #onLost;

  /**
   * @param {WebGL2RenderingContext} gl @param {WebGLProgram} deinterlacer
   * @param {WebGLProgram} colourer @param {() => void} onLost
   */
  constructor(gl, deinterlacer, colourer, onLost) {
    this.canvas = /** @type {HTMLCanvasElement} */ (gl.canvas);
    this.#gl = gl;
    this.#deinterlacer = deinterlacer;
    this.#colourer = colourer;
    this.#framebuffer = gl.createFramebuffer();
    this.#onLost = onLost;
    this.canvas.addEventListener("webglcontextlost", onLost);
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
  }

  /** @param {Job} job */
  paint({ planes, field, hasFieldChroma, colour }) {
    const gl = this.#gl;
    const [y, u = y, v = y] = field
      ? this.#deinterlaced(planes, field)
      : this.#frames.copiesOf(planes);
    const uniform = this.#use(this.#colourer, { y, u, v });
    const [shiftX, shiftY] = colour.shifts;
    gl.uniformMatrix3x4fv(uniform("matrix"), false, colour.matrix.flat());
    gl.uniform2f(uniform("scale"), 0.5 ** shiftX, 0.5 ** shiftY);
    gl.uniform2fv(uniform("site"), colour.site);
    gl.uniform1i(uniform("hasFieldChroma"), Number(hasFieldChroma));
    gl.uniform1i(uniform("hasTones"), Number(colour.tones !== null));
    gl.uniform1i(uniform("tones"), TONES_UNIT);
    if (colour.tones && colour.tones !== this.#tones) this.#uploadTones(colour.tones);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    this.#cover(planes[0]);
  }

  close() {
    this.canvas.removeEventListener("webglcontextlost", this.#onLost);
    release(this.#gl);
  }

  /** @param {Plane[]} planes @param {Field} field */
  #deinterlaced(planes, field) {
    const gl = this.#gl;
    const sources = [field.previous, planes, field.following];
    const frames = sources.map((source) => this.#frames.copiesOf(source));
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.#framebuffer);
    for (const [index, plane] of planes.entries()) {
      const whole = (this.#whole[index] ??= this.#newTexture(plane, true));
      const [previous, current, following] = frames.map((textures) => textures[index]);
      const [before, after] = field.isSecond ? [current, following] : [previous, current];
      const textures = { previous, current, following, before, after };
      const uniform = this.#use(this.#deinterlacer, textures);
      gl.uniform1i(uniform("parity"), field.parity);
      gl.uniform1i(uniform("isAlone"), Number(field.previous === planes));
      gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, whole, 0);
      this.#cover(plane);
    }
    return this.#whole;
  }

  /** @param {WebGLTexture} texture @param {Plane} plane */
  #upload(texture, { width, height, samples }) {
    const gl = this.#gl;
    const type = samples instanceof Uint16Array ? gl.UNSIGNED_SHORT : gl.UNSIGNED_BYTE;
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, 0, width, height, gl.RED_INTEGER, type, samples);
  }

  /** @param {Plane} like @param {boolean} isDeep */
  #newTexture({ width, height }, isDeep) {
    const gl = this.#gl;
    const texture = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texStorage2D(gl.TEXTURE_2D, 1, isDeep ? gl.R16UI : gl.R8UI, width, height);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
    return texture;
  }

  /** @param {Float32Array} tones */
  #uploadTones(tones) {
    const gl = this.#gl;
    gl.activeTexture(gl.TEXTURE0 + TONES_UNIT);
    if (!this.#tones) gl.bindTexture(gl.TEXTURE_3D, gl.createTexture());
    const side = TABLE_SIDE;
    gl.texImage3D(gl.TEXTURE_3D, 0, gl.RGB16F, side, side, side, 0, gl.RGB, gl.FLOAT, tones);
    gl.texParameteri(gl.TEXTURE_3D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    this.#tones = tones;
  }

  /** Returns what finds its other uniforms. @param {WebGLProgram} program @param {Record<string, WebGLTexture>} textures */
  #use(program, textures) {
    const gl = this.#gl;
    const uniform = (/** @type {string} */ name) => gl.getUniformLocation(program, name);
    gl.useProgram(program);
    for (const [unit, [name, texture]] of Object.entries(textures).entries()) {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_2D, texture);
      gl.uniform1i(uniform(name), unit);
    }
    return uniform;
  }

  /** @param {Plane} target */
  #cover({ width, height }) {
    this.#gl.viewport(0, 0, width, height);
    this.#gl.drawArrays(this.#gl.TRIANGLES, 0, 3);
  }
}

/** Null if the driver refuses it. @param {WebGL2RenderingContext} gl @param {string} fragment */
function linked(gl, fragment) {
  const program = gl.createProgram();
  for (const source of [COVER, fragment]) {
    const shader = gl.createShader(source === COVER ? gl.VERTEX_SHADER : gl.FRAGMENT_SHADER);
    if (!shader) return null;
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  return gl.getProgramParameter(program, gl.LINK_STATUS) ? program : null;
}

/** A page may have only a few contexts at a time. @param {WebGL2RenderingContext} gl */
function release(gl) {
  gl.getExtension("WEBGL_lose_context")?.loseContext();
}
