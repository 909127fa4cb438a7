// The first page: one payment at one date, priced and hedged in closed form.

import { input, number, takeFiles, takeOver } from "./fields.js";
import { fits, requests, showRelevantFields, targetsAround, upload } from "./policy-form.js";
import { inSection, listBases, outdate } from "./sections.js";
import { asCurl, askJson, askWithChart } from "./service.js";
import { copyCommand, figure, percent, showChart, showHoldings, showTexts, showWarnings } from "./view.js";

const TYPING_PAUSE_MS = 200;

/** @param {any} premium @param {any} hedge @param {any} age @returns {void} */
function showQuote(premium, hedge, age) {
  const unbounded = age.outcome === "every_age" ? "Any age" : "No age";
  const gap = premium.premium - hedge.capital;
  const verdict = gap < 0 ? `falls ${figure(-gap)} short of this hedge` : `pays for this hedge, with ${figure(gap)} to spare`;
  showTexts({
    premium: figure(premium.premium),
    price: figure(hedge.perfect_hedge_price),
    capital: figure(hedge.capital),
    success: percent(hedge.success_probability),
    shortfall: figure(hedge.expected_shortfall),
    "critical-age": age.outcome === "bounded" ? figure(age.critical_age, 1) : unbounded,
    verdict: `The client survives the term with probability ${percent(premium.survival_probability)}. The fair premium ${
      Math.abs(gap) < 0.005 ? "pays for exactly this hedge" : verdict
    }.`,
  });
  showHoldings(hedge.holdings);
}

/** @returns {Promise<boolean>} */
function quote() {
  return inSection("quote", async (options) => {
    await listBases(options);
    const asked = requests();
    const answers = await Promise.all([
      askJson("v1/premiums", asked.premium, options),
      askJson("v1/hedges", asked.hedge, options),
      askJson("v1/critical-ages", asked.criticalAge, options),
    ]);
    const targets = targetsAround([answers[0].survival_probability, answers[1].capital_ratio]);
    showChart("frontier", (await askWithChart("v1/frontiers", { ...asked.frontier, targets }, options)).chart);
    showQuote(...answers);
    showWarnings("quote", answers);
  });
}

/** @returns {Promise<boolean>} */
function simulate() {
  return inSection("trading", async (options) => {
    const trading = Object.fromEntries(["rebalances_per_year", "transaction_cost", "paths"].map((id) => [id, number(id)]));
    const request = { ...requests().hedge, ...trading };
    const answer = await askWithChart("v1/simulations", request, options);
    showChart("simulation", answer.chart);
    const { mean, success_share: successes } = answer.shortfall;
    input("traded").textContent =
      `As traded, the mean shortfall is ${figure(mean.value)} (standard error ${figure(mean.standard_error)}), against ` +
      `${figure(answer.theoretical.expected_shortfall)} in theory. ${percent(successes.value)} of paths fall short by less ` +
      `than 1% of the perfect hedge price. Costs average ${figure(answer.costs.value)}.`;
    showWarnings("trading", [answer]);
  });
}

/** @returns {Promise<boolean>} */
function fit() {
  return inSection("fitting", async (options) => {
    const form = upload();
    const answer = await askWithChart("v1/mortality/fits", form, options);
    showChart("fit-chart", answer.chart);
    const model = input("model").querySelector(`[value="${form.get("model")}"]`);
    const name = `Your fit ${fits.size + 1} (${model && model.textContent})`;
    fits.set(name, answer.mortality);
    input("mortality").append(new Option(name, name));
    input("mortality").value = name;
    input("fitted").textContent = `Fitted to ${figure(answer.cells, 0)} cells. The client now follows “${name}”.`;
    showWarnings("fitting", [answer]);
    changed();
  });
}

let pause = 0;

/** @returns {void} */
function changed() {
  showRelevantFields();
  ["quote", "trading"].forEach(outdate);
  input("curl").hidden = true;
  input("copied").textContent = "";
  clearTimeout(pause);
  pause = setTimeout(quote, TYPING_PAUSE_MS);
}

input("policy").addEventListener("input", changed);
takeFiles("drop", "files", fit);
takeOver("policy", "submit", quote);
takeOver("simulate", "submit", simulate);
takeOver("fit", "submit", fit);
takeOver("copy", "click", () => copyCommand(asCurl("v1/hedges", requests().hedge, input("key").value !== "")));
showRelevantFields();
quote();
