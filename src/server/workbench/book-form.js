// From the form of the book page to a request: the assumptions, and the match of the extract's columns.

import { input, number } from "./fields.js";
import { Refusal } from "./service.js";
import { element } from "./view.js";

const LONGEST_LINE = 85;

/** Our name for each column, and what it holds. */
const COLUMNS = {
  id: "Policy number",
  product: "Product code",
  sex: "Sex",
  age: "Age",
  birth_date: "or birth date",
  term: "Years to maturity",
  maturity_date: "or maturity date",
  elapsed: "Years since issue",
  issue_date: "or issue date",
  guarantee_base: "Maturity base",
  death_guarantee_base: "Death base",
  withdrawal_base: "Withdrawal base",
  guarantee_high: "Maturity high",
  death_guarantee_high: "Death high",
  withdrawal_high: "Withdrawal high",
  withdrawal_balance: "Left to withdraw",
  premium: "Yearly premium",
  fee: "Fee",
  lives: "Lives",
  mortality: "Mortality basis",
  duration: "Years since selection",
  investment: "Fund value, if one",
};

/** @param {string} id @param {string} label @param {string} name @param {string} pointer @returns {HTMLElement} */
function columnField(id, label, name, pointer) {
  const box = Object.assign(document.createElement("input"), { id, name, placeholder: name, autocomplete: "off" });
  box.setAttribute("list", "headers");
  box.dataset.pointer = encodeURI(pointer);
  const field = Object.assign(element("div", ""), { className: "field" });
  field.append(Object.assign(element("label", label), { htmlFor: id }), box);
  return field;
}

/** @param {string} name @returns {string} */
function fundPointer(name) {
  return `/assumptions/funds/${name.replace(/~/g, "~0").replace(/\//g, "~1")}`;
}

/**
 * JSON in which a short list or object keeps to one line.
 * @param {any} value @param {string} [indent] @returns {string}
 */
function laidOut(value, indent = "") {
  const line = JSON.stringify(value, null, 1).replace(/([[{])\n */g, "$1").replace(/\n *([\]}])/g, "$1").replace(/\n */g, " ");
  if (!(value instanceof Object) || line.length <= LONGEST_LINE) return line;
  const label = (/** @type {string} */ key) => (Array.isArray(value) ? "" : `${JSON.stringify(key)}: `);
  const items = Object.entries(value).map(([key, item]) => `${indent}  ${label(key)}${laidOut(item, `${indent}  `)}`);
  return `${line[0]}\n${items.join(",\n")}\n${indent}${line[line.length - 1]}`;
}

/** @param {string} id @returns {HTMLInputElement[]} */
function boxesIn(id) {
  return Array.from(input(id).querySelectorAll("input"));
}

/** @returns {any} */
function written() {
  try {
    const assumptions = JSON.parse(input("assumptions").value);
    if (assumptions instanceof Object && !Array.isArray(assumptions)) return assumptions;
    throw new Error("it must be an object");
  } catch (error) {
    throw new Refusal(0, [{ pointer: "/assumptions", detail: `is not the JSON expected: ${/** @type {Error} */ (error).message}` }]);
  }
}

/**
 * Moves what has a field of its own out of the box of JSON, and offers a match for each fund. Broken JSON is left for
 * the run to report.
 * @returns {void}
 */
export function adoptAssumptions() {
  let assumptions;
  try {
    assumptions = written();
  } catch (error) {
    return;
  }
  const { valuation_date: date, scenarios, columns, ...rest } = assumptions;
  if (date !== undefined) input("valuation-date").value = date;
  if (scenarios !== undefined) input("scenarios").value = scenarios;
  if (columns) boxesIn("columns").forEach((box) => (box.value = columns[box.name] || ""));
  if ([date, scenarios, columns].some((moved) => moved !== undefined)) {
    // A name that has no field stays in the box, for the service to judge.
    const unknown = Object.entries(columns || {}).filter(([name]) => !(name in COLUMNS));
    input("assumptions").value = laidOut(unknown.length > 0 ? { ...rest, columns: Object.fromEntries(unknown) } : rest);
  }
  const matched = new Map(boxesIn("funds").map((box) => [box.name, box.value]));
  const funds = Object.keys(rest.funds || {});
  input("funds").replaceChildren(...funds.map((name, index) => columnField(`fund-${index}`, `Fund ${name}`, name, fundPointer(name))));
  boxesIn("funds").forEach((box) => (box.value = matched.get(box.name) || ""));
}

/** @returns {void} */
export function offerColumns() {
  const field = (/** @type {string[]} */ [name, label]) => columnField(`column-${name}`, label, name, `/assumptions/columns/${name}`);
  input("columns").replaceChildren(...Object.entries(COLUMNS).map(field));
}

/**
 * Forgets the matches of an earlier extract that are not among these `headers`.
 * @param {string[]} headers @returns {void}
 */
export function keepMatchesIn(headers) {
  for (const box of [...boxesIn("columns"), ...boxesIn("funds")]) {
    if (!headers.includes(box.value)) box.value = "";
  }
}

/** @returns {any} */
export function assumptions() {
  const given = written();
  const headerOf = (/** @type {string} */ id, /** @type {string} */ name) => {
    const box = boxesIn(id).find((candidate) => candidate.name === name);
    return box ? box.value.trim() : "";
  };
  const columns = Object.keys(COLUMNS).map((name) => [name, headerOf("columns", name)]).filter(([, header]) => header);
  const funds = Object.entries(given.funds || {}).map(([name, weights]) => [headerOf("funds", name) || name, weights]);
  const repeated = funds.findIndex(([header], index) => funds.findIndex(([other]) => other === header) < index);
  if (repeated >= 0) {
    const pointer = fundPointer(Object.keys(given.funds)[repeated]);
    throw new Refusal(0, [{ pointer, detail: "is the column of another fund too" }]);
  }
  return {
    ...given,
    valuation_date: input("valuation-date").value.trim() || undefined,
    scenarios: input("scenarios").value.trim() ? number("scenarios") : undefined,
    columns: { ...given.columns, ...Object.fromEntries(columns) },
    funds: given.funds && Object.fromEntries(funds),
  };
}

/** @param {File} extract @param {object} shared @returns {FormData} */
export function upload(extract, shared) {
  const form = new FormData();
  form.append("assumptions", JSON.stringify(shared));
  for (const id of ["date_order", "decimal_mark", "ignore_columns"]) form.append(id, input(id).value);
  form.append("file", extract);
  return form;
}
