// web/script.py makes this module as it bundles the others.

/** svmc.wasm, gzipped and in Base64. */
export const CORE: string;
/** The kernels of web/painting.py, likewise. */
export const PAINTING: string;
/** The bundle of workers/main.js. */
export const WORKER: string;
/** All the style sheets of the element. */
export const STYLE: string;
