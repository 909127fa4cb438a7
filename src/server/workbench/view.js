// Puts answers on the page. Everything goes in as text or as an image, never as markup.

import { input } from "./form.js";

/** @param {number} value @param {number} [decimals] @returns {string} */
export function figure(value, decimals = Math.abs(value) < 100 ? 2 : 0) {
  return value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

/** @param {number} share @returns {string} */
export function percent(share) {
  return `${figure(100 * share, 2)}%`;
}

/** @param {string} tag @param {string} text @returns {HTMLElement} */
function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** @param {string} id @param {string} svg @returns {void} */
export function showChart(id, svg) {
  const image = /** @type {HTMLImageElement} */ (document.getElementById(id));
  URL.revokeObjectURL(image.src);
  image.src = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
  image.hidden = false;
}

/** @param {string} section @param {{warnings: {detail: string}[]}[]} answers @returns {void} */
export function showWarnings(section, answers) {
  const details = new Set(answers.flatMap((answer) => answer.warnings.map((warning) => warning.detail)));
  const list = /** @type {HTMLElement} */ (input(section).querySelector(".warnings"));
  list.replaceChildren(...Array.from(details, (detail) => element("li", detail)));
}

/** @param {any} premium @param {any} hedge @param {any} age @returns {void} */
export function showQuote(premium, hedge, age) {
  const unbounded = age.outcome === "every_age" ? "Any age" : "No age";
  const gap = premium.premium - hedge.capital;
  const verdict = gap < 0 ? `falls ${figure(-gap)} short of this hedge` : `pays for this hedge, with ${figure(gap)} to spare`;
  const texts = {
    premium: figure(premium.premium),
    price: figure(hedge.perfect_hedge_price),
    capital: figure(hedge.capital),
    success: percent(hedge.success_probability),
    shortfall: figure(hedge.expected_shortfall),
    "critical-age": age.outcome === "bounded" ? figure(age.critical_age, 1) : unbounded,
    verdict: `The client survives the term with probability ${percent(premium.survival_probability)}. The fair premium ${
      Math.abs(gap) < 0.005 ? "pays for exactly this hedge" : verdict
    }.`,
  };
  for (const [id, text] of Object.entries(texts)) input(id).textContent = text;
  const positions = [...hedge.holdings.assets, { name: "Cash", value: hedge.holdings.cash }];
  const rows = positions.map(({ name, units, value }) => {
    const row = element("tr", "");
    row.append(element("th", name), element("td", units === undefined ? "" : figure(units, 2)), element("td", figure(value)));
    return row;
  });
  input("holdings").replaceChildren(...rows);
}

/** @param {string} section @returns {void} */
export function clearFaults(section) {
  for (const note of Array.from(document.querySelectorAll(`[data-fault-of="${section}"]`))) {
    const field = document.querySelector(`[aria-describedby="${note.id}"]`);
    if (field) ["aria-invalid", "aria-describedby"].forEach((name) => field.removeAttribute(name));
    note.remove();
  }
  /** @type {HTMLElement} */ (input(section).querySelector(":scope > .error")).hidden = true;
}

/**
 * Puts each fault beside the visible field whose pointer is nearest to it.
 * @param {string} section @param {import("./service.js").Fault[]} faults @returns {void}
 */
export function showFaults(section, faults) {
  const fields = /** @type {HTMLElement[]} */ (Array.from(document.querySelectorAll("[data-pointer]")));
  const pointerOf = (/** @type {HTMLElement} */ field) => field.dataset.pointer || "";
  const unplaced = [];
  for (const fault of faults) {
    const pointer = fault.pointer.replace(/^\/target\/life/, "/life").replace(/^\/(age|year|mortality|closing)/, "/life/$1");
    const holders = fields.filter((field) => field.offsetParent && `${pointer}/`.startsWith(`${pointerOf(field)}/`));
    const field = holders.sort((a, b) => pointerOf(b).length - pointerOf(a).length)[0];
    if (!field) {
      unplaced.push(`${fault.pointer} ${fault.detail}`);
    } else if (!field.hasAttribute("aria-describedby")) {
      const note = element("p", /^(is|has|needs) /.test(fault.detail) ? `This ${fault.detail}` : fault.detail);
      Object.assign(note, { className: "error", id: `fault${pointerOf(field).replace(/\//g, "-")}` });
      note.dataset.faultOf = section;
      note.setAttribute("role", "alert");
      field.setAttribute("aria-invalid", "true");
      field.setAttribute("aria-describedby", note.id);
      if (field instanceof HTMLFieldSetElement) field.append(note);
      else field.after(note);
    }
  }
  const summary = /** @type {HTMLElement} */ (input(section).querySelector(":scope > .error"));
  summary.textContent = unplaced.join(" ") || "Correct the marked field to get a result.";
  summary.hidden = false;
}
