//! Seeded policies that mix every term of a contract.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use serde_json::{Value, json};

pub struct Dice(Pcg64);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Pcg64::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }

    /// Sets `field` of `object` with the probability `chance`.
    fn maybe(&mut self, chance: f64, object: &mut Value, field: &str, value: impl FnOnce(&mut Self) -> Value) {
        if self.0.random_bool(chance) {
            object[field] = value(self);
        }
    }

    /// A whole number of steps, from one step up to `most` years.
    fn time(&mut self, most: u32, steps_per_year: u32) -> Value {
        json!(f64::from(self.0.random_range(1..=most * steps_per_year)) / f64::from(steps_per_year))
    }

    fn guarantee(&mut self) -> Value {
        let amount = self.between(700.0, 1300.0);
        let rolled = json!({"rate": self.between(0.0, 0.05), "base": amount, "compounding": self.one_of(&["annual", "continuous"])});
        let mut guarantee = if self.0.random_bool(0.7) { rolled } else { json!({"amount": amount}) };
        self.maybe(0.5, &mut guarantee, "ratchet", |dice| {
            let mut ratchet = json!({"every": dice.one_of(&[1, 1, 2, 3])});
            dice.maybe(0.4, &mut ratchet, "high", |dice| json!(dice.between(800.0, 1400.0)));
            dice.maybe(0.4, &mut ratchet, "until_age", |dice| json!(dice.between(60.0, 80.0)));
            ratchet
        });
        self.maybe(0.5, &mut guarantee, "fee", |dice| json!(dice.between(0.0, 0.03)));
        self.maybe(0.4, &mut guarantee, "reduction", |_| json!("amount"));
        guarantee
    }

    /// A valuation without its market, on a mix of `equity` and `bonds`. Every date is a whole number of steps, and
    /// none is more than 8 years away.
    pub fn policy(&mut self, steps_per_year: u32) -> Value {
        let (equity, benefit) =
            (self.between(0.3, 0.95), self.one_of(&["endowment", "endowment", "death", "survival"]));
        let mut contract = json!({"investment": 1000, "benefit": benefit, "term": self.time(8, steps_per_year),
            "mix": {"equity": equity, "bonds": 1.0 - equity}, "frequency": self.one_of(&[1, 2, 4, 12]).min(steps_per_year)});
        self.maybe(0.7, &mut contract, "fee", |dice| json!(dice.between(0.0, 0.03)));
        self.maybe(0.5, &mut contract, "elapsed", |dice| dice.time(5, steps_per_year));
        self.maybe(0.8, &mut contract, "guarantee", Self::guarantee);
        self.maybe(if benefit == "survival" { 0.0 } else { 0.6 }, &mut contract, "death_guarantee", |dice| {
            if dice.0.random_bool(0.25) { json!({"amount": 0}) } else { dice.guarantee() }
        });
        self.maybe(0.5, &mut contract, "surrender_charges", |_| json!([0.08, 0.06, 0.04, 0.02, 0.01, 0]));
        self.maybe(0.35, &mut contract, "premiums", |dice| {
            let mut premiums = json!({"amount": dice.between(20.0, 200.0), "charge": dice.between(0.0, 0.05)});
            dice.maybe(0.6, &mut premiums, "until", |dice| dice.time(6, steps_per_year));
            premiums
        });
        self.maybe(0.5, &mut contract, "withdrawals", |dice| {
            let mut withdrawals = json!({"rate": dice.between(0.04, 0.35)});
            dice.maybe(0.4, &mut withdrawals, "from", |dice| dice.time(3, steps_per_year));
            dice.maybe(0.4, &mut withdrawals, "balance", |dice| json!(dice.between(300.0, 1300.0)));
            dice.maybe(0.7, &mut withdrawals, "guarantee", Self::guarantee);
            withdrawals
        });
        self.maybe(if contract["guarantee"].is_null() { 0.0 } else { 0.35 }, &mut contract, "resets", |dice| {
            json!({"threshold": dice.between(1.0, 1.3), "term": dice.one_of(&[2, 4]), "until": dice.time(4, steps_per_year)})
        });
        let life = json!({"age": self.between(55.0, 75.0), "mortality": {"type": "gompertz", "b": 5e-5, "c": 1.1}});
        let mut policy = json!({"contract": contract, "life": life});
        self.maybe(0.7, &mut policy, "lapses", |dice| {
            let mut lapses = json!({"rates": [0.02, dice.between(0.0, 0.8), dice.between(0.0, 0.2)]});
            dice.maybe(
                0.7,
                &mut lapses,
                "dynamic",
                |dice| json!({"floor": dice.between(0.0, 0.9), "cap": dice.between(1.0, 1.8)}),
            );
            lapses
        });
        self.maybe(0.5, &mut policy, "expenses", |_| json!({"per_policy": 4, "of_fund": 0.003, "inflation": 0.02}));
        policy
    }

    /// `count` monthly paths of 8 years.
    pub fn scenarios(&mut self, count: usize) -> Value {
        let mut asset = |name: &str, volatility: f64| {
            let mut path = |_| -> Vec<f64> {
                let step = |price: &mut f64, _| {
                    *price *= (volatility * self.normal() / 12f64.sqrt()).exp();
                    Some(*price)
                };
                (0..96).scan(100.0, step).collect()
            };
            json!({"name": name, "spot": 100, "paths": (0..count).map(&mut path).collect::<Vec<_>>()})
        };
        json!({"type": "scenarios", "rate": 0.02, "steps_per_year": 12, "assets": [asset("equity", 0.3), asset("bonds", 0.08)]})
    }
}
