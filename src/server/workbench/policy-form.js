// From the form of the first page to requests.

import { input, number, showFieldsFor } from "./fields.js";

/**
 * Fitted mortality objects, by their entry in the list of bases.
 * @type {Map<string, object>}
 */
export const fits = new Map();

/**
 * Shows only the fields that the chosen market, criterion and target use.
 * @returns {void}
 */
export function showRelevantFields() {
  const [kind, criterion, target] = ["market-kind", "criterion", "target"].map((id) => input(id).value);
  showFieldsFor([kind, kind === "one" ? "" : "second", criterion, target, `${target}-${criterion}`]);
}

/** @returns {object} */
function market() {
  const kind = input("market-kind").value;
  const assets = (kind === "one" ? [0] : [0, 1]).map((index) => ({
    name: `Fund ${index + 1}`,
    spot: 100,
    drift: number(`market-assets-${index}-drift`),
    volatility: number(`market-assets-${index}-volatility`),
    jump: kind === "jumps" ? number(`market-assets-${index}-jump`) : undefined,
  }));
  const rho = number("market-correlation");
  return {
    type: { factor: "one_factor", jumps: "jump_diffusion" }[kind] || "black_scholes",
    rate: number("market-rate"),
    assets,
    correlation: kind === "two" ? [[1, rho], [rho, 1]] : undefined,
    intensity: kind === "jumps" ? number("market-intensity") : undefined,
  };
}

/** @returns {{premium: object, hedge: object, criticalAge: object, frontier: object}} */
export function requests() {
  const covers = input("covers").value;
  const contract = {
    term: number("contract-term"),
    investment: number("contract-investment"),
    guarantee: { amount: number("contract-guarantee-amount") },
    fee: number("contract-fee"),
    best_of: covers === "payoff" ? undefined : ["Fund 1"],
  };
  const basis = input("mortality").value;
  const clients = { mortality: fits.get(basis) || basis, year: number("life-year"), closing: "kannisto" };
  const life = { age: number("life-age"), ...clients };
  const type = input("criterion").value;
  const criterion = {
    type,
    power: type === "efficient" ? number("criterion-power") : undefined,
    level: type === "cte" ? number("criterion-level") : undefined,
  };
  const riskField = { quantile: "success_probability", efficient: "shortfall_risk" }[type] || "cte";
  const field = input("target").value === "risk" ? riskField : input("target").value;
  const target = { [field]: field === "life" ? life : number(`target-${field}`) };
  const policy = { market: market(), contract, covers };
  return {
    premium: { ...policy, life },
    hedge: { ...policy, criterion, target },
    criticalAge: { ...policy, criterion, target, ...clients },
    frontier: { ...policy, criterion, ...life },
  };
}

/**
 * Capitals up to the perfect hedge price, from well below the least of `ratios`.
 * @param {number[]} ratios @returns {object[]}
 */
export function targetsAround(ratios) {
  const span = Math.min(1, Math.max(0.05, 3 * (1 - Math.min(...ratios))));
  // Closer together near the full price, where the critical age falls steeply.
  return Array.from({ length: 41 }, (_, step) => ({ capital_ratio: 1 - span * (step / 40) ** 2 }));
}

/** @returns {FormData} */
export function upload() {
  const form = new FormData();
  for (const id of ["model", "sex", "min_age", "max_age", "first_year"]) form.append(id, input(id).value);
  for (const file of Array.from(input("files").files || [])) form.append("file", file);
  return form;
}
