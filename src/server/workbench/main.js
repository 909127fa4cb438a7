// Connects the form, the service and the page.

import { fits, input, number, requests, showRelevantFields, targetsAround, upload } from "./form.js";
import { Refusal, asCurl, askChart, askJson } from "./service.js";
import { clearFaults, figure, percent, showChart, showFaults, showQuote, showWarnings } from "./view.js";

const TYPING_PAUSE_MS = 200;

/** The latest work of each section. @type {Map<string, AbortController>} */
const running = new Map();

/**
 * Runs `work` in place of the section's earlier work. Its results stay dimmed until it succeeds,
 * so that old figures never pass for those of the new inputs.
 * @param {string} section @param {(options: import("./service.js").Options) => Promise<void>} work @returns {Promise<void>}
 */
async function inSection(section, work) {
  const [earlier, latest] = [running.get(section), new AbortController()];
  if (earlier) earlier.abort();
  running.set(section, latest);
  const progress = /** @type {HTMLProgressElement} */ (input(section).querySelector("progress"));
  // Once all is sent the bar has no value, which shows that the service is at work.
  const onUpload = (/** @type {number} */ share) => (share < 1 ? (progress.value = share) : progress.removeAttribute("value"));
  progress.hidden = false;
  input(section).classList.add("stale");
  clearFaults(section);
  try {
    await work({ signal: latest.signal, key: input("key").value.trim(), onUpload });
    input(section).classList.remove("stale");
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) input("key-field").hidden = false;
    showFaults(section, error instanceof Refusal ? error.faults : [{ pointer: "", detail: String(error) }]);
  }
  progress.hidden = true;
}

/** @param {import("./service.js").Options} options @returns {Promise<void>} */
async function listBases(options) {
  const { bases } = await askJson("v1/mortality/bases", null, options);
  const list = input("mortality");
  const chosen = list.value;
  const names = [.../** @type {{name: string}[]} */ (bases).map((basis) => basis.name), ...fits.keys()];
  list.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
  list.dataset.listed = "yes";
}

/** @returns {Promise<void>} */
function quote() {
  return inSection("quote", async (options) => {
    if (!input("mortality").dataset.listed) await listBases(options);
    const asked = requests();
    const answers = await Promise.all([
      askJson("v1/premiums", asked.premium, options),
      askJson("v1/hedges", asked.hedge, options),
      askJson("v1/critical-ages", asked.criticalAge, options),
    ]);
    const targets = targetsAround([answers[0].survival_probability, answers[1].capital_ratio]);
    showChart("frontier", await askChart("v1/frontiers", { ...asked.frontier, targets }, options));
    showQuote(...answers);
    showWarnings("quote", answers);
  });
}

/** @returns {Promise<void>} */
function simulate() {
  return inSection("trading", async (options) => {
    const trading = Object.fromEntries(["rebalances_per_year", "transaction_cost", "paths"].map((id) => [id, number(id)]));
    const request = { ...requests().hedge, ...trading };
    const answer = await askJson("v1/simulations", request, options);
    showChart("simulation", await askChart("v1/simulations", request, options));
    const { mean, success_share: successes } = answer.shortfall;
    input("traded").textContent =
      `As traded, the mean shortfall is ${figure(mean.value)} (standard error ${figure(mean.standard_error)}), against ` +
      `${figure(answer.theoretical.expected_shortfall)} in theory. ${percent(successes.value)} of paths fall short by less ` +
      `than 1% of the perfect hedge price. Costs average ${figure(answer.costs.value)}.`;
  });
}

/** @returns {Promise<void>} */
function fit() {
  return inSection("fitting", async (options) => {
    const form = upload();
    const answer = await askJson("v1/mortality/fits", form, options);
    showChart("fit-chart", await askChart("v1/mortality/fits", form, options));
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

/** @returns {Promise<void>} */
async function copyAsCurl() {
  const command = asCurl("v1/hedges", requests().hedge, input("key").value !== "");
  Object.assign(input("curl"), { textContent: command, hidden: false });
  try {
    await navigator.clipboard.writeText(command);
    input("copied").textContent = "Copied.";
  } catch (error) {
    // Browsers allow the clipboard only on HTTPS and localhost.
    input("copied").textContent = "Copy it from the box below.";
  }
}

let pause = 0;

/** @returns {void} */
function changed() {
  showRelevantFields();
  const simulation = running.get("trading");
  if (simulation) simulation.abort();
  /** @type {HTMLElement} */ (input("trading").querySelector("progress")).hidden = true;
  ["quote", "trading"].forEach((section) => input(section).classList.add("stale"));
  input("curl").hidden = true;
  input("copied").textContent = "";
  clearTimeout(pause);
  pause = setTimeout(quote, TYPING_PAUSE_MS);
}

/** @param {string} id @param {string} type @param {(event: any) => unknown} handle @returns {void} */
function takeOver(id, type, handle) {
  input(id).addEventListener(type, (event) => {
    event.preventDefault();
    handle(event);
  });
}

input("policy").addEventListener("input", changed);
input("files").addEventListener("change", fit);
takeOver("policy", "submit", quote);
takeOver("simulate", "submit", simulate);
takeOver("fit", "submit", fit);
takeOver("copy", "click", copyAsCurl);
takeOver("drop", "dragover", () => input("drop").classList.add("over"));
takeOver("drop", "dragleave", () => input("drop").classList.remove("over"));
takeOver("drop", "drop", (event) => {
  input("drop").classList.remove("over");
  input("files").files = event.dataTransfer.files;
  fit();
});
showRelevantFields();
quote();
