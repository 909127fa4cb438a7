// The page of products: what one costs and earns, its fair fee, its hedge, and the ages at which it can be sold.

import { chosenProduct, contract, startProduct } from "./catalogue.js";
import { input, number, showFieldsFor, takeOver } from "./fields.js";
import { inSection, listBases, outdate } from "./sections.js";
import { asCurl, askJson, askWithChart } from "./service.js";
import { copyCommand, figure, percent, showCashFlows, showChart, showHoldings, showTexts, showWarnings } from "./view.js";

/** @typedef {import("./service.js").Options} Options */

const TYPING_PAUSE_MS = 400;
/** Five times the service's default, so that the figures keep up with typing. */
const TOLERANCE = 5e-4;

/**
 * Each request holds only what its answer depends on.
 * @returns {Record<string, object>}
 */
function requests() {
  const market = (/** @type {object} */ growth) => ({
    type: "black_scholes",
    rate: number("rate"),
    assets: [{ name: "Fund", spot: 100, volatility: number("volatility"), ...growth }],
  });
  const clients = { mortality: input("mortality").value, year: number("year"), closing: "kannisto" };
  const lapses = { rates: number("lapse-rate"), dynamic: input("dynamic").checked ? {} : undefined };
  const life = { age: number("age"), ...clients };
  const product = { contract: contract(number("fee")), lapses, tolerance: TOLERANCE };
  const risk = {
    market: market({ drift: number("drift") }),
    criterion: { type: "quantile" },
    target: { success_probability: number("success-probability") },
  };
  const of = input("fee-base").value === "fund" ? "fund" : chosenProduct().rider;
  return {
    value: { market: market({}), ...product, life },
    "fair-fee": { market: market({}), contract: contract(), lapses, life, of, tolerance: TOLERANCE },
    hedge: { ...risk, ...product, life, covers: "guarantees" },
    ages: { ...risk, ...product, ...clients, min_age: number("min-age"), max_age: number("max-age") },
  };
}

/** @param {object} request @param {Options} options @returns {Promise<void>} */
async function value(request, options) {
  await listBases(options);
  const answer = await askWithChart("v1/valuations", request, options);
  const liability = answer.net_liability;
  const error = answer.sampling ? `, give or take ${figure(answer.sampling.errors.net_liability)}` : "";
  showTexts({
    cost: figure(answer.guarantee_cost.total),
    income: figure(answer.income.total),
    liability: figure(liability),
    verdict: `In today's money the fees ${liability > 0 ? "fall short of" : "exceed"} the guarantee's cost by ${figure(Math.abs(liability))}${error}.`,
  });
  showChart("cash-flow-chart", answer.chart);
  showCashFlows(answer.cash_flows, percent);
  showWarnings("value", [answer]);
}

/** @param {any} request @param {Options} options @returns {Promise<void>} */
async function fairFee(request, options) {
  const answer = await askJson("v1/fair-fees", request, options);
  showTexts({
    "fair-fee-rate": percent(answer.fee),
    "fair-fee-base": `of the ${request.of === "fund" ? "fund" : "guarantee"} a year is the lowest fee that pays for the guarantee.`,
  });
  showWarnings("fair-fee", [answer]);
}

/** @param {object} request @param {Options} options @returns {Promise<void>} */
async function hedge(request, options) {
  const answer = await askJson("v1/hedges", request, options);
  showTexts({
    price: figure(answer.perfect_hedge_price),
    capital: figure(answer.capital),
    success: percent(answer.success_probability),
    shortfall: figure(answer.expected_shortfall),
  });
  showHoldings(answer.holdings);
  showWarnings("hedge", [answer]);
}

/** @param {any} request @param {Options} options @returns {Promise<void>} */
async function ages(request, options) {
  const answer = await askWithChart("v1/issue-ages", request, options);
  const runs = /** @type {{from: number, to: number}[]} */ (answer.funded).map(({ from, to }) => (from < to ? `${from} to ${to}` : from));
  const verdict = runs.length > 0 ? `at ages ${runs.join(", and ")}` : "at none";
  showTexts({ funded: `Of the ages ${request.min_age} to ${request.max_age}, the fees pay for the hedge ${verdict}.` });
  showChart("ages-chart", answer.chart);
  showWarnings("ages", [answer]);
}

/** @type {Record<string, (request: object, options: Options) => Promise<void>>} */
const WORK = { value, "fair-fee": fairFee, hedge, ages };

/**
 * The request that each section shows or is waiting for, so that no work runs twice.
 * @type {Map<string, {text: string}>}
 */
const asked = new Map();

/** @param {string} section @returns {Promise<void>} */
async function run(section) {
  if (asked.has(section)) return;
  const request = requests()[section];
  const entry = { text: JSON.stringify(request) };
  asked.set(section, entry);
  const succeeded = await inSection(section, (options) => WORK[section](request, options));
  if (!succeeded && asked.get(section) === entry) asked.delete(section);
}

/**
 * The ages take a hedge each, so they wait for their button.
 * @returns {void}
 */
function runQuickSections() {
  ["value", "fair-fee", "hedge"].forEach(run);
}

let pause = 0;

/** @returns {void} */
function changed() {
  showFieldsFor([input("product").value]);
  for (const [section, request] of Object.entries(requests())) {
    const entry = asked.get(section);
    if (entry && entry.text === JSON.stringify(request)) continue;
    asked.delete(section);
    outdate(section);
  }
  input("curl").hidden = true;
  input("copied").textContent = "";
  clearTimeout(pause);
  pause = setTimeout(runQuickSections, TYPING_PAUSE_MS);
}

input("product").addEventListener("input", startProduct);
["inputs", "age-range"].forEach((form) => input(form).addEventListener("input", changed));
takeOver("inputs", "submit", runQuickSections);
takeOver("age-range", "submit", () => run("ages"));
takeOver("copy", "click", () => copyCommand(asCurl("v1/valuations", requests().value, input("key").value !== "")));
startProduct();
showFieldsFor([input("product").value]);
runQuickSections();
