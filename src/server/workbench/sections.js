// Runs the work of a page's sections, each in place of its own earlier work.

import { input } from "./fields.js";
import { Refusal, askJson } from "./service.js";
import { clearFaults, showFaults } from "./view.js";

/** @typedef {import("./service.js").Options} Options */

/** In a section narrower than this, two panels abreast would be too small to read. */
const LEAST_WIDE_PIXELS = 720;

/**
 * The latest work of each section.
 * @type {Map<string, AbortController>}
 */
const running = new Map();

/** @param {string} section @returns {HTMLProgressElement} */
function progressOf(section) {
  return /** @type {HTMLProgressElement} */ (input(section).querySelector("progress"));
}

/**
 * Stops the section's work and dims its results, so that old figures never pass for those of new inputs.
 * @param {string} section @returns {void}
 */
export function outdate(section) {
  const earlier = running.get(section);
  if (earlier) earlier.abort();
  progressOf(section).hidden = true;
  input(section).classList.add("stale");
  clearFaults(section);
}

/**
 * The section's results stay dimmed until `work` succeeds.
 * @param {string} section @param {(options: Options) => Promise<void>} work @returns {Promise<boolean>} Whether it did.
 */
export async function inSection(section, work) {
  outdate(section);
  const [latest, progress] = [new AbortController(), progressOf(section)];
  running.set(section, latest);
  // A bar with no value shows that the service is at work.
  const onProgress = (/** @type {number} */ share) => (share < 1 ? (progress.value = share) : progress.removeAttribute("value"));
  onProgress(1);
  progress.hidden = false;
  const isNarrow = input(section).clientWidth < LEAST_WIDE_PIXELS;
  try {
    await work({ signal: latest.signal, key: input("key").value.trim(), isNarrow, onProgress });
    input(section).classList.remove("stale");
    return true;
  } catch (error) {
    if (latest.signal.aborted) return false;
    if (error instanceof Refusal && error.status === 401) input("key-field").hidden = false;
    showFaults(section, error instanceof Refusal ? error.faults : [{ pointer: "", detail: String(error) }]);
    return false;
  } finally {
    if (!latest.signal.aborted) progress.hidden = true;
  }
}

/**
 * Offers the service's bases in the field `mortality`, once.
 * @param {Options} options @returns {Promise<void>}
 */
export async function listBases(options) {
  if (input("mortality").dataset.listed) return;
  const { bases } = await askJson("v1/mortality/bases", null, options);
  const list = input("mortality");
  const offered = Array.from(list.querySelectorAll("option"), (option) => option.value);
  const names = new Set([.../** @type {{name: string}[]} */ (bases).map((basis) => basis.name), ...offered]);
  list.replaceChildren(...Array.from(names, (name) => new Option(name, name, false, name === list.value)));
  list.dataset.listed = "yes";
}
