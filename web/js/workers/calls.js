// Calls an object's methods in another thread.

/**
 * @template T
 * @typedef {{ [Name in keyof T]: T[Name] extends (...values: infer Values) => infer Result
 *   ? (...values: Values) => Promise<Awaited<Result>> : never }} Remote
 */
/** @typedef {Pick<MessagePort, "postMessage"> & { onmessage: any }} Port */

/** @type {WeakMap<object, Transferable[]>} */
const MOVED = new WeakMap();

/**
 * Marks a result whose buffers are to be moved, and not copied.
 * @template {object} T @param {T} result @param {ArrayBufferLike[]} buffers
 */
export function moving(result, buffers) {
  MOVED.set(result, /** @type {Transferable[]} */ (buffers));
  return result;
}

/** @param {Port} port @param {any} service */
export function serve(port, service) {
  /** @param {MessageEvent} message */
  port.onmessage = async ({ data: { id, name, values } }) => {
    try {
      const result = await service[name](...values);
      port.postMessage({ id, result }, MOVED.get(result) ?? []);
    } catch (error) {
      port.postMessage({ id, failure: error instanceof Error ? error.message : String(error) });
    }
  };
}

/** A stand-in for the object that is served at the port's other end. @param {Port} port @returns {any} */
export function connect(port) {
  const waiting = new Map();
  let calls = 0;
  /** @param {MessageEvent} message */
  port.onmessage = ({ data: { id, result, failure } }) => {
    const { resolve, reject } = waiting.get(id);
    waiting.delete(id);
    if (failure === undefined) resolve(result);
    else reject(new Error(failure));
  };
  /** @param {string | symbol} name @param {unknown[]} values */
  const call = (name, values) =>
    new Promise((resolve, reject) => {
      const id = calls++;
      waiting.set(id, { resolve, reject });
      port.postMessage({ id, name, values });
    });
  return new Proxy(
    {},
    {
      get:
        (_, name) =>
        (/** @type {unknown[]} */ ...values) =>
          call(name, values),
    },
  );
}
