// Calls the public API.

/** @typedef {{pointer: string, detail: string}} Fault */
/** @typedef {{signal: AbortSignal, key: string, onUpload?: (share: number) => void}} Options */

export class Refusal extends Error {
  /** @param {number} status @param {Fault[]} faults */
  constructor(status, faults) {
    super(faults.map((fault) => fault.detail).join("; "));
    this.status = status;
    this.faults = faults;
  }
}

/**
 * XMLHttpRequest, because fetch cannot report the progress of an upload.
 * @param {string} route @param {object | FormData | null} body @param {string} accept @param {Options} options
 * @returns {Promise<string>}
 */
function send(route, body, accept, options) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(body ? "POST" : "GET", route);
    request.setRequestHeader("Accept", accept);
    if (options.key) request.setRequestHeader("X-API-Key", options.key);
    if (body && !(body instanceof FormData)) request.setRequestHeader("Content-Type", "application/json");
    request.upload.onprogress = (event) => options.onUpload && options.onUpload(event.loaded / event.total);
    request.onerror = () => reject(new Refusal(0, [{ pointer: "", detail: "The service cannot be reached." }]));
    request.onload = () => {
      if (request.status === 200) return resolve(request.responseText);
      const isProblem = request.getResponseHeader("Content-Type") === "application/problem+json";
      const unexplained = [{ pointer: "", detail: `The service answered ${request.status}.` }];
      return reject(new Refusal(request.status, isProblem ? JSON.parse(request.responseText).errors : unexplained));
    };
    options.signal.addEventListener("abort", () => request.abort());
    if (!options.signal.aborted) request.send(body instanceof FormData || !body ? body : JSON.stringify(body));
  });
}

/** @param {string} route @param {object | FormData | null} body @param {Options} options @returns {Promise<any>} */
export async function askJson(route, body, options) {
  return JSON.parse(await send(route, body, "application/json", options));
}

/** @param {string} route @param {object | FormData} body @param {Options} options @returns {Promise<string>} */
export function askChart(route, body, options) {
  return send(route, body, "image/svg+xml", options);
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
