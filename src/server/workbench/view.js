// Puts answers on the page. Everything goes in as text or as an image, never as markup.

import { input } from "./fields.js";

let notesMade = 0;

/** @param {number} value @param {number} [decimals] @returns {string} */
export function figure(value, decimals = Math.abs(value) < 100 ? 2 : 0) {
  const text = value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return /^-[0.]*$/.test(text) ? text.slice(1) : text;
}

/** @param {number} share @returns {string} */
export function percent(share) {
  return `${figure(100 * share, 2)}%`;
}

/** @param {string} tag @param {string} text @returns {HTMLElement} */
export function element(tag, text) {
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

/**
 * Each text goes into the element with its id.
 * @param {Record<string, string>} texts @returns {void}
 */
export function showTexts(texts) {
  for (const [id, text] of Object.entries(texts)) input(id).textContent = text;
}

/**
 * The first cell of each row heads it.
 * @param {string} id @param {string[][]} rows @returns {void}
 */
export function showRows(id, rows) {
  const shown = rows.map((cells) => {
    const row = element("tr", "");
    row.append(...cells.map((text, position) => element(position === 0 ? "th" : "td", text)));
    return row;
  });
  input(id).replaceChildren(...shown);
}

/** @param {{assets: {name: string, units: number, value: number}[], value: number, cash: number, bonds?: number}} holdings @returns {void} */
export function showHoldings({ assets, value, cash, bonds }) {
  const rows = assets.map((asset) => [asset.name, figure(asset.units, 2), figure(asset.value)]);
  if (bonds) rows.push(["Bonds", figure(bonds, 2), figure(assets.reduce((rest, asset) => rest - asset.value, value - cash))]);
  showRows("holdings", [...rows, ["Cash", "", figure(cash)]]);
}

/** @param {any[]} years @param {(inForce: number) => string} counted @returns {void} */
export function showCashFlows(years, counted) {
  const amounts = (/** @type {any} */ year) => [year.benefits.total, year.guarantee_cost.total, year.income.total, year.expenses, year.net_liability];
  showRows("cash-flows", years.map((year) => [String(year.year), counted(year.in_force), ...amounts(year).map((amount) => figure(amount, 0))]));
}

/** @param {string} command @returns {Promise<void>} */
export async function copyCommand(command) {
  Object.assign(input("curl"), { textContent: command, hidden: false });
  try {
    await navigator.clipboard.writeText(command);
    input("copied").textContent = "Copied.";
  } catch (error) {
    // Browsers allow the clipboard only on HTTPS and localhost.
    input("copied").textContent = "Copy it from the box below.";
  }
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
 * Puts each fault beside the visible field whose pointer is nearest to it. A field may list several between spaces,
 * each encoded as in a URI.
 * @param {string} section @param {import("./service.js").Fault[]} faults @returns {void}
 */
export function showFaults(section, faults) {
  const fields = /** @type {HTMLElement[]} */ (Array.from(document.querySelectorAll("[data-pointer]")));
  const places = fields.flatMap((field) => (field.dataset.pointer || "").split(" ").map((path) => ({ field, path: decodeURI(path) })));
  const unplaced = [];
  for (const fault of faults) {
    const pointer = fault.pointer.replace(/^\/target\/life/, "/life").replace(/^\/(age|year|mortality|closing)/, "/life/$1");
    const holders = places.filter(({ field, path }) => field.offsetParent && `${pointer}/`.startsWith(`${path}/`));
    const { field } = holders.sort((a, b) => b.path.length - a.path.length)[0] || { field: null };
    if (!field) {
      unplaced.push(`${fault.pointer} ${fault.detail}`.trim());
    } else if (!field.hasAttribute("aria-describedby")) {
      // A box of JSON holds many values, so its note says which one is meant.
      const subject = field instanceof HTMLTextAreaElement ? `${pointer} ` : /^(is|has|needs|must) /.test(fault.detail) ? "This " : "";
      const note = element("p", subject + fault.detail);
      Object.assign(note, { className: "error", id: `fault-${++notesMade}` });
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
