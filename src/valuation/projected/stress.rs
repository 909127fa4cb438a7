//! A change of today's market or of the assumptions, valued on the same random numbers as the base.

use crate::market::Market;
use crate::notice::{Outcome, Within, refuse};
use crate::projection::Insured;

#[derive(Debug, Clone)]
pub struct Stress {
    /// For each of the market's assets, the factor on its price today.
    pub prices: Vec<f64>,
    /// These two are added to every volatility and to every zero rate.
    pub volatility: f64,
    pub rate: f64,
    /// These three multiply the share that dies in a period, the yearly lapse rate and the expenses.
    pub mortality: f64,
    pub lapses: f64,
    pub expenses: f64,
    /// The share of policies that surrender today.
    pub mass_lapse: f64,
}

impl Stress {
    /// The market whose scenarios this stress needs, or `None` if those of `market` serve.
    pub fn market(&self, market: &Market) -> Outcome<Option<Market>> {
        let moved = [("volatility", self.volatility), ("rate", self.rate)].into_iter().find(|&(_, shift)| shift != 0.0);
        let Some((field, _)) = moved else { return Ok(None) };
        if !market.has_parameters() {
            return refuse(field, "has no meaning for given scenarios; make the stressed scenarios and send those");
        }
        let shifted = market.with_rates_shifted(self.rate);
        shifted.with_volatilities_shifted(0..market.assets.len(), self.volatility).map(Some).within("volatility")
    }

    /// The client under this stress, the mass lapse aside.
    pub fn client(&self, client: &Insured) -> Insured {
        let mut client = client.clone();
        client.price_moves = client.contract.funds.iter().map(|fund| self.prices[fund.asset]).collect();
        client.death_shares.iter_mut().for_each(|share| *share = (*share * self.mortality).min(1.0));
        client.lapses.iter_mut().flat_map(|lapses| &mut lapses.rates.0).for_each(|rate| *rate *= self.lapses);
        client.expenses.per_policy *= self.expenses;
        client.expenses.of_fund *= self.expenses;
        client
    }

    /// The surrender charges that the mass lapse of a stressed `client` earns today.
    pub fn charges(&self, client: &Insured) -> f64 {
        let (contract, year) = (&client.contract, client.contract.policy_month(0) / 12);
        self.mass_lapse
            * client.fund()
            * contract.surrender_charges.as_ref().map_or(0.0, |charges| charges.in_year(year))
    }
}
