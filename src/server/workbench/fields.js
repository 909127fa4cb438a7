// Reads the fields of a form, on any page.

/** @param {string} id @returns {HTMLInputElement} */
export function input(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/**
 * Anything that is not plainly a number goes as text, for the service to refuse at its field.
 * @param {string} id @returns {number | string}
 */
export function number(id) {
  const text = input(id).value.trim();
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?$/i.test(text) ? Number(text) : text;
}

/**
 * An element of the class `for-x` is shown only while x is among the `choices`.
 * @param {string[]} choices @returns {void}
 */
export function showFieldsFor(choices) {
  for (const field of Array.from(document.querySelectorAll("[class*='for-']"))) {
    field.toggleAttribute("hidden", !choices.some((name) => field.classList.contains(`for-${name}`)));
  }
}

/** @param {string} id @param {string} type @param {(event: any) => unknown} handle @returns {void} */
export function takeOver(id, type, handle) {
  input(id).addEventListener(type, (event) => {
    event.preventDefault();
    handle(event);
  });
}

/**
 * Files that are dropped on `zone` count as chosen in `chooser`.
 * @param {string} zone @param {string} chooser @param {() => unknown} chosen @returns {void}
 */
export function takeFiles(zone, chooser, chosen) {
  input(chooser).addEventListener("change", chosen);
  takeOver(zone, "dragover", () => input(zone).classList.add("over"));
  takeOver(zone, "dragleave", () => input(zone).classList.remove("over"));
  takeOver(zone, "drop", (event) => {
    input(zone).classList.remove("over");
    input(chooser).files = event.dataTransfer.files;
    chosen();
  });
}
