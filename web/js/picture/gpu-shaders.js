// The GPU's two steps. web/painting.py explains the same arithmetic.

import { TABLE_SIDE } from "./tones.js";

const PRELUDE = `#version 300 es
precision highp float;
precision highp int;
precision highp usampler2D;
precision highp sampler3D;
`;

/** One triangle that covers the target. */
export const COVER = `${PRELUDE}
void main() {
  gl_Position = vec4(vec2(gl_VertexID & 1, gl_VertexID >> 1) * 4.0 - 1.0, 0, 1);
}`;

/** Makes a whole plane of one field. */
export const DEINTERLACE = `${PRELUDE}
uniform usampler2D current, previous, following, before, after;
uniform int parity;
uniform bool isAlone;
out uint result;

int at(usampler2D plane, int step) {
  ivec2 place = ivec2(gl_FragCoord.xy);
  int row = place.y + step;
  int last = textureSize(plane, 0).y - 1;
  if (row < 0) row = row & 1;
  if (row > last) row = last - ((row - last) & 1);
  return int(texelFetch(plane, ivec2(place.x, row), 0).r);
}

int between(int step) {
  return (at(before, step) + at(after, step)) >> 1;
}

void main() {
  if ((int(gl_FragCoord.y) & 1) == parity) {
    result = uint(at(current, 0));
    return;
  }
  int above = at(current, -1);
  int below = at(current, 1);
  int spatial = clamp((9 * (above + below) - at(current, -3) - at(current, 3) + 8) >> 4, 0, 1023);
  int temporal = between(0);
  int motion = max(
    abs(at(before, 0) - at(after, 0)),
    max(abs(at(previous, -1) - above) + abs(at(previous, 1) - below),
        abs(at(following, -1) - above) + abs(at(following, 1) - below))) >> 1;
  if (motion > 0) {
    int higher = between(-2) - above;
    int lower = between(2) - below;
    int peak = min(temporal - max(above, below), max(higher, lower));
    int trough = min(min(above, below) - temporal, -min(higher, lower));
    motion = max(motion, max(peak, trough));
  }
  result = uint(isAlone ? spatial : clamp(spatial, temporal - motion, temporal + motion));
}`;

/** Makes the canvas's pixels of three planes. */
export const COLOUR = `${PRELUDE}
uniform usampler2D y, u, v;
uniform sampler3D tones;
uniform mat3x4 matrix;
uniform vec2 scale, site;
uniform bool hasTones, hasFieldChroma;
out vec4 result;

vec2 chromaAt(int column, int row) {
  ivec2 place = clamp(ivec2(column, row), ivec2(0), textureSize(u, 0) - 1);
  return vec2(texelFetch(u, place, 0).r, texelFetch(v, place, 0).r);
}

vec3 tone(ivec3 place) {
  return texelFetch(tones, place, 0).rgb;
}

vec3 toned(vec3 rgb) {
  vec3 place = min(rgb, 0.99999) * float(${TABLE_SIDE - 1});
  ivec3 near = ivec3(place);
  vec3 share = fract(place);
  float most = max(share.r, max(share.g, share.b));
  float least = min(share.r, min(share.g, share.b));
  float middle = share.r + share.g + share.b - most - least;
  return tone(near) * (1.0 - most)
    + tone(near + ivec3(equal(share, vec3(most)))) * (most - middle)
    + tone(near + ivec3(notEqual(share, vec3(least)))) * (middle - least)
    + tone(near + 1) * least;
}

void main() {
  ivec2 pixel = ivec2(gl_FragCoord.x, float(textureSize(y, 0).y) - gl_FragCoord.y);
  vec2 place = (vec2(pixel) - site) * scale;
  int parity = pixel.y & 1;
  if (hasFieldChroma) place.y = (float(pixel.y >> 1) - 0.25 - 0.5 * float(parity)) / 2.0;
  ivec2 low = ivec2(floor(place));
  ivec2 rows = low.yy + ivec2(0, 1);
  if (hasFieldChroma) rows = 2 * clamp(rows, 0, (textureSize(u, 0).y - 1 - parity) / 2) + parity;
  vec2 share = fract(place);
  vec2 chroma = mix(
    mix(chromaAt(low.x, rows.x), chromaAt(low.x + 1, rows.x), share.x),
    mix(chromaAt(low.x, rows.y), chromaAt(low.x + 1, rows.y), share.x), share.y);
  vec3 rgb = clamp(vec4(texelFetch(y, pixel, 0).r, chroma, 1) * matrix, 0.0, 1.0);
  result = vec4(hasTones ? toned(rgb) : rgb, 1);
}`;
