// Calls the public API.

/** @typedef {{pointer: string, detail: string}} Fault */
/** @typedef {{signal: AbortSignal, key: string, isNarrow: boolean, onProgress: (share: number) => void}} Options */

export class Refusal extends Error {
  /** @param {number} status @param {Fault[]} faults */
  constructor(status, faults) {
    super(faults.map((fault) => fault.detail).join("; "));
    this.status = status;
    this.faults = faults;
  }
}

const UNREACHABLE = "The service cannot be reached.";

/** @param {string} detail @param {number} [status] @returns {Refusal} */
export function failure(detail, status = 0) {
  return new Refusal(status, [{ pointer: "", detail }]);
}

/** @param {number} status @param {string | null} mediaType @param {string} text @returns {Refusal} */
function refusal(status, mediaType, text) {
  const isProblem = mediaType === "application/problem+json";
  return isProblem ? new Refusal(status, JSON.parse(text).errors) : failure(`The service answered ${status}.`, status);
}

/** @param {string} route @param {Options} options @returns {string} */
function withChart(route, options) {
  return `${route}?chart=true${options.isNarrow ? "&narrow=true" : ""}`;
}

/**
 * XMLHttpRequest, because fetch cannot report the progress of an upload.
 * @param {string} route @param {object | FormData | null} body @param {Options} options
 * @returns {Promise<any>}
 */
export function askJson(route, body, options) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(body ? "POST" : "GET", route);
    request.setRequestHeader("Accept", "application/json");
    if (options.key) request.setRequestHeader("X-API-Key", options.key);
    if (body && !(body instanceof FormData)) request.setRequestHeader("Content-Type", "application/json");
    request.upload.onprogress = (event) => options.onProgress(event.loaded / event.total);
    request.onerror = () => reject(failure(UNREACHABLE));
    request.onload = () => {
      if (request.status === 200) return resolve(JSON.parse(request.responseText));
      return reject(refusal(request.status, request.getResponseHeader("Content-Type"), request.responseText));
    };
    options.signal.addEventListener("abort", () => request.abort());
    if (!options.signal.aborted) request.send(body instanceof FormData || !body ? body : JSON.stringify(body));
  });
}

/**
 * The answer has its SVG in the field `chart`.
 * @param {string} route @param {object | FormData} body @param {Options} options @returns {Promise<any>}
 */
export function askWithChart(route, body, options) {
  return askJson(withChart(route, options), body, options);
}

/**
 * An answer that is still arriving. It is read with fetch, which need not hold all of it as one text.
 * @param {string} route @param {FormData} body @param {Options} options @returns {Promise<Response>}
 */
export async function askForLines(route, body, options) {
  const headers = new Headers(options.key ? { "X-API-Key": options.key } : {});
  const response = await fetch(withChart(route, options), { method: "POST", body, headers, signal: options.signal }).catch(() => {
    throw failure(`${UNREACHABLE} If the file has changed since you chose it, choose it again.`);
  });
  if (!response.ok) throw refusal(response.status, response.headers.get("Content-Type"), await response.text());
  return response;
}

/**
 * The key itself stays out of the clipboard.
 * @param {string} route @param {object} body @param {boolean} needsKey @returns {string}
 */
export function asCurl(route, body, needsKey) {
  const quoted = (/** @type {string} */ text) => `'${text.replace(/'/g, "'\\''")}'`;
  const key = needsKey ? ' -H "X-API-Key: $LIFEHEDGE_KEY"' : "";
  const address = quoted(new URL(route, location.href).href);
  return `curl ${address}${key} -H 'Content-Type: application/json' -d ${quoted(JSON.stringify(body))}`;
}
