// The page of a book: an extract goes in, and its totals and lines come back.

import { adoptAssumptions, assumptions, keepMatchesIn, offerColumns, upload } from "./book-form.js";
import { firstRows } from "./extract.js";
import { input, takeFiles, takeOver } from "./fields.js";
import { asCsv, readLines } from "./lines.js";
import { inSection, outdate } from "./sections.js";
import { Refusal, askForLines, askJson, failure } from "./service.js";
import { element, figure, percent, showCashFlows, showChart, showRows, showTexts, showWarnings } from "./view.js";

/** @typedef {import("./service.js").Options} Options */
/** @typedef {{lines: Blob, totals: any, failures: string[]}} Answer */

const MOST_FAILURES_SHOWN = 5;

/**
 * The book whose figures are shown.
 * @type {(Answer & {name: string, assets: string[]}) | null}
 */
let valued = null;

/** @returns {File | undefined} */
function extract() {
  return (input("file").files || [])[0];
}

/** @param {Response} response @param {Options} options @returns {Promise<Answer>} */
async function follow(response, options) {
  const count = Number(response.headers.get("Lifehedge-Policies"));
  const [parts, failures] = [/** @type {Blob[]} */ ([]), /** @type {string[]} */ ([])];
  let [done, last] = [0, "{}"];
  const showCount = () => {
    options.onProgress(done / count);
    input("valued").textContent = `${figure(Math.min(done, count), 0)} of ${figure(count, 0)} policies are valued.`;
  };
  showCount();
  const take = (/** @type {string[]} */ lines) => {
    // The browser may keep a blob on disk, so that a long book need not fit in the page's memory.
    parts.push(new Blob([lines.join("\n"), "\n"]));
    for (const text of lines.filter((line) => line.includes('"error":')).slice(0, MOST_FAILURES_SHOWN - failures.length)) {
      const { id, row, error } = JSON.parse(text);
      if (error) failures.push(`Policy ${id}, row ${row}: ${error.detail}`);
    }
    [done, last] = [done + lines.length, lines[lines.length - 1]];
    showCount();
  };
  const incomplete = failure("The answer broke off before its totals. Value the book again.");
  await readLines(/** @type {ReadableStream} */ (response.body), take).catch(() => Promise.reject(incomplete));
  const { totals } = JSON.parse(last);
  if (!totals) throw incomplete;
  return { lines: new Blob(parts, { type: "application/x-ndjson" }), totals, failures };
}

/**
 * A part with no rows is hidden.
 * @param {string} id @param {string[][]} rows @returns {void}
 */
function showPart(id, rows) {
  showRows(id, rows);
  input(`${id}-part`).hidden = rows.length === 0;
}

/** @param {Answer} answer @param {string[]} assets @returns {void} */
function showTotals({ totals, failures }, assets) {
  const { policies, failed, warned, sampling, hedge } = totals;
  const error = sampling ? ` The net liability is good to about ${figure(sampling.errors.net_liability)}.` : "";
  showTexts({
    valued: `${figure(policies - failed, 0)} of ${figure(policies, 0)} policies are valued.${failed > 0 ? ` The totals leave out the ${figure(failed, 0)} that failed.` : ""}`,
    cost: figure(totals.guarantee_cost.total),
    income: figure(totals.income.total),
    expenses: figure(totals.expenses),
    liability: figure(totals.net_liability),
    verdict: `The funds are worth ${figure(totals.investment)} today.${error}${warned > 0 ? ` Lines with warnings of their own: ${figure(warned, 0)}.` : ""}`,
  });
  input("failures").replaceChildren(...failures.map((text) => element("li", text)));
  showWarnings("totals", [totals]);
  input("cash-flow-chart").hidden = true;
  if (totals.chart) showChart("cash-flow-chart", totals.chart);
  showCashFlows(totals.cash_flows || [], (lives) => figure(lives, 1));
  const rows = (/** @type {any[] | undefined} */ list, /** @type {(item: any, index: number) => string[]} */ row) => (list || []).map(row);
  showPart("tail", rows(totals.tail, (tail) => [percent(tail.level), figure(tail.value_at_risk), figure(tail.cte)]));
  showPart("stresses", rows(totals.stresses, (stress) => [stress.name, figure(stress.net_liability), figure(stress.change)]));
  showPart("deltas", rows(totals.greeks && totals.greeks.delta, (delta, asset) => [assets[asset], figure(delta)]));
  input("hedge-part").hidden = !hedge;
  if (hedge) {
    showTexts({
      price: figure(hedge.perfect_hedge_price),
      capital: figure(hedge.capital),
      success: percent(hedge.success_probability),
      shortfall: figure(hedge.expected_shortfall),
      horizon: figure(hedge.horizon, 1),
    });
  }
  input("results").hidden = false;
}

/** @param {string} status @returns {void} */
function withdraw(status) {
  outdate("totals");
  valued = null;
  input("stop").hidden = true;
  input("valued").textContent = status;
  input("downloads").hidden = true;
}

/** @returns {Promise<boolean>} */
function valueBook() {
  withdraw("Sending and reading the extract.");
  return inSection("totals", async (options) => {
    const file = extract();
    input("stop").hidden = false;
    try {
      if (!file) throw new Refusal(0, [{ pointer: "/file", detail: "Choose an extract first." }]);
      const shared = assumptions();
      const answer = await follow(await askForLines("v1/portfolio-valuations", upload(file, shared), options), options);
      const assets = /** @type {{name?: string}[]} */ (shared.market.assets).map((asset, index) => asset.name || `asset_${index + 1}`);
      showTotals(answer, assets);
      valued = { ...answer, assets, name: file.name.replace(/\.[^.]*$/, "") };
      input("downloads").hidden = false;
    } finally {
      if (!options.signal.aborted) input("stop").hidden = true;
      if (!options.signal.aborted && !valued) {
        input("valued").textContent = "The book is not valued.";
        // A fault may belong to one of these fields, which must be visible to show it.
        input("match").toggleAttribute("open", true);
      }
    }
  });
}

/** @returns {void} */
function changed() {
  withdraw(input("results").hidden ? "No book is valued yet." : "The inputs have changed. Value the book again.");
}

/** @param {boolean} isMatched Whether the columns are known to need no attention. @returns {Promise<boolean>} */
function showExtract(isMatched) {
  changed();
  return inSection("matching", async () => {
    const file = extract();
    const rows = file ? await firstRows(file) : [];
    const headers = rows[0] || [];
    if (!isMatched) keepMatchesIn(headers);
    const beginning = rows.length > 0 ? "begins:" : "cannot be shown here, but its columns can be matched.";
    input("chosen").textContent = file ? `${file.name} ${beginning}` : "Choose an extract.";
    showRows("first-rows", rows);
    input("headers").replaceChildren(...headers.map((header) => new Option(header)));
    input("preview").hidden = rows.length === 0;
    input("match").hidden = !file;
    input("match").toggleAttribute("open", !isMatched);
  });
}

/** @param {string} name @returns {Promise<string>} */
async function sampleFile(name) {
  const response = await fetch(`workbench/${name}`);
  if (!response.ok) throw failure(`The service answered ${response.status}.`);
  return response.text();
}

/** @returns {Promise<void>} */
async function useSampleAssumptions() {
  input("assumptions").value = await sampleFile("book-assumptions.json");
  input("funds").replaceChildren();
  adoptAssumptions();
}

/** @returns {Promise<void>} */
async function valueSample() {
  const isLoaded = await inSection("matching", async () => {
    const chosen = new DataTransfer();
    chosen.items.add(new File([await sampleFile("invented-book.csv")], "invented-book.csv"));
    for (const id of ["scenarios", "date_order", "decimal_mark", "ignore_columns"]) input(id).value = "";
    await useSampleAssumptions();
    input("file").files = chosen.files;
  });
  if (isLoaded && (await showExtract(true))) await valueBook();
}

/** @param {"csv" | "ndjson"} format @returns {Promise<void>} */
async function download(format) {
  if (!valued) return;
  const { lines, totals, assets, name } = valued;
  const href = URL.createObjectURL(format === "csv" ? await asCsv(lines, totals, assets) : lines);
  Object.assign(document.createElement("a"), { href, download: `${name}-valued.${format}` }).click();
  URL.revokeObjectURL(href);
}

["inputs", "match"].forEach((id) => input(id).addEventListener("input", changed));
input("assumptions").addEventListener("change", adoptAssumptions);
takeFiles("drop", "file", () => showExtract(false));
["inputs", "matches"].forEach((form) => takeOver(form, "submit", valueBook));
takeOver("sample", "click", valueSample);
takeOver("stop", "click", () => withdraw("Stopped."));
takeOver("download-csv", "click", () => download("csv"));
takeOver("download-ndjson", "click", () => download("ndjson"));
offerColumns();
inSection("matching", useSampleAssumptions);
// A service that wants a key says so now, and not after a long upload.
inSection("totals", (options) => askJson("v1/mortality/bases", null, options));
