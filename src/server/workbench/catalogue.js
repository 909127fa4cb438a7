// The products by their trade names, as contracts.

import { input, number } from "./fields.js";

/**
 * @typedef {object} Product
 * @property {string} summary
 * @property {"guarantee" | "death_guarantee" | "withdrawals"} rider The guarantee that can carry the fee.
 * @property {Record<string, string | boolean>} usual The values that its fields start from.
 * @property {(guarantee: object) => object} terms What it adds to a plain investment.
 */

/** @type {Record<string, Product>} */
export const PRODUCTS = {
  gmmb: {
    summary: "At the term, survivors get at least the guarantee. Death returns the fund.",
    rider: "guarantee",
    usual: { term: "10", fee: "0.02", "fee-base": "fund", ratchet: false },
    terms: (guarantee) => ({ term: number("term"), guarantee, death_guarantee: { amount: 0 } }),
  },
  gmdb: {
    summary: "Death within the term pays at least the guarantee. Survivors get the fund.",
    rider: "death_guarantee",
    usual: { term: "15", fee: "0.002", "fee-base": "rider", ratchet: true },
    terms: (guarantee) => ({ term: number("term"), death_guarantee: guarantee }),
  },
  gmwb: {
    summary: "The client withdraws a share of the guarantee each year until the investment is paid back, even from an empty fund.",
    rider: "withdrawals",
    usual: { term: "15", fee: "0.01", "fee-base": "rider", ratchet: false, "withdrawal-rate": "0.07" },
    terms: (guarantee) => ({
      term: number("term"),
      withdrawals: { rate: number("withdrawal-rate"), balance: number("investment"), guarantee: { ...guarantee, rate: 0 } },
    }),
  },
  glwb: {
    summary: "The client withdraws a share of the guarantee each year for life, even from an empty fund. It rolls up until then.",
    rider: "withdrawals",
    usual: { fee: "0.01", "fee-base": "rider", ratchet: true, "withdrawal-rate": "0.045" },
    terms: (guarantee) => ({ withdrawals: { rate: number("withdrawal-rate"), from: number("deferral"), guarantee } }),
  },
  segregated: {
    summary: "Maturity and death pay at least the guarantee. When the fund has risen, the client resets it and starts a new term.",
    rider: "guarantee",
    usual: { term: "10", fee: "0.025", "fee-base": "fund", ratchet: false },
    terms: (guarantee) => ({
      term: number("term"),
      guarantee,
      resets: { threshold: number("reset-threshold"), term: number("term"), until: number("reset-until") },
    }),
  },
  regular: {
    summary: "The client pays a premium every year. Maturity and death return at least the premiums, rolled up.",
    rider: "guarantee",
    usual: { term: "15", fee: "0.015", "fee-base": "fund", ratchet: false, investment: "6000" },
    terms: (guarantee) => ({ term: number("term"), guarantee, premiums: { amount: number("investment") } }),
  },
};

/** @returns {Product} */
export function chosenProduct() {
  return PRODUCTS[input("product").value];
}

/**
 * Sets the fields to the chosen product's usual terms, and tells each where its faults will point.
 * @returns {void}
 */
export function startProduct() {
  const { usual, rider, summary } = chosenProduct();
  for (const [id, value] of Object.entries({ investment: "100000", "roll-up": "0", ...usual })) {
    Object.assign(input(id), typeof value === "boolean" ? { checked: value } : { value });
  }
  const guarantee = rider === "withdrawals" ? "/contract/withdrawals/guarantee" : `/contract/${rider}`;
  input("roll-up").dataset.pointer = `${guarantee}/rate`;
  input("fee").dataset.pointer = `/contract/fee ${guarantee}/fee`;
  input("summary").textContent = summary;
}

/**
 * The chosen product with this `fee`, or with none.
 * @param {number | string} [fee] @returns {object}
 */
export function contract(fee) {
  const isOnFund = input("fee-base").value === "fund";
  const guarantee = { rate: number("roll-up"), ratchet: input("ratchet").checked ? {} : undefined, fee: isOnFund ? undefined : fee };
  return { investment: number("investment"), benefit: "endowment", fee: isOnFund ? fee : undefined, ...chosenProduct().terms(guarantee) };
}
