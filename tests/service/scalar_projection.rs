//! The rules of docs/contracts.md, one path at a time and as plainly as they can be written. It shares no code with
//! the service, and reads the request itself.

use std::collections::BTreeMap;

use serde_json::Value;

/// Present values by their pointer in the answer.
pub type Values = BTreeMap<&'static str, f64>;

#[derive(Clone, Copy, Default)]
struct Guarantee<'a> {
    terms: Option<&'a Value>,
    rolled: f64,
    high: f64,
}

fn or(value: &Value, default: f64) -> f64 {
    value.as_f64().unwrap_or(default)
}

fn months(years: &Value, default: f64) -> i64 {
    (12.0 * or(years, default)).round() as i64
}

fn in_year(by_year: &Value, year: i64) -> f64 {
    by_year.as_array().map_or(or(by_year, 0.0), |list| or(&list[(year as usize).min(list.len() - 1)], 0.0))
}

impl<'a> Guarantee<'a> {
    fn new(terms: &'a Value, fund: f64) -> Self {
        if terms.is_null() || terms["amount"] == 0 && terms["ratchet"].is_null() {
            return Self::default();
        }
        let rolled = or(&terms["amount"], or(&terms["base"], fund));
        let high = if terms["ratchet"].is_null() { 0.0 } else { or(&terms["ratchet"]["high"], rolled) };
        Self { terms: Some(terms), rolled, high }
    }

    fn term(&self, name: &str) -> &'a Value {
        self.terms.map_or(&Value::Null, |terms| &terms[name])
    }

    fn amount(&self) -> f64 {
        self.rolled.max(self.high)
    }
}

/// One scenario of a `scenarios` market with a flat rate, for a life on a Gompertz law.
pub fn project(request: &Value, scenario: usize) -> Values {
    let (market, contract, life) = (&request["market"], &request["contract"], &request["life"]);
    let (withdrawals, premiums, resets) = (&contract["withdrawals"], &contract["premiums"], &contract["resets"]);
    let price = |asset: &Value, month: i64| match month * market["steps_per_year"].as_i64().unwrap() / 12 {
        0 => or(&asset["spot"], 0.0),
        step => or(&asset["paths"][scenario][step as usize - 1], f64::NAN),
    };
    let (age, b, c) = (or(&life["age"], 0.0), or(&life["mortality"]["b"], 0.0), or(&life["mortality"]["c"], 0.0));
    let survival = |time: f64| (-b * c.powf(age) * (c.powf(time) - 1.0) / c.ln()).exp();
    let (frequency, elapsed, term) =
        (or(&contract["frequency"], 1.0), months(&contract["elapsed"], 0.0), months(&contract["term"], 0.0));
    let (from, money_back) = (months(&withdrawals["from"], 0.0), serde_json::json!({"rate": 0}));

    let (mut fund, mut in_force, mut maturity) = (or(&contract["investment"], 0.0), 1.0, term);
    let of_withdrawals = if withdrawals.is_null() || !withdrawals["guarantee"].is_null() {
        &withdrawals["guarantee"]
    } else {
        &money_back
    };
    let mut guarantees =
        [&contract["guarantee"], &contract["death_guarantee"], of_withdrawals].map(|terms| Guarantee::new(terms, fund));
    let (mut balance, mut values, mut start) = (or(&withdrawals["balance"], f64::INFINITY), Values::new(), 0);
    for month in 1.. {
        let (is_regular, is_anniversary) =
            ((elapsed + month) * frequency as i64 % 12 == 0, (elapsed + month) % 12 == 0);
        if !is_regular && month != term {
            continue;
        }
        let (time, length, policy_year) = (month as f64 / 12.0, (month - start) as f64 / 12.0, (elapsed + start) / 12);
        let mut post = |pointer: &'static str, amount: f64| {
            *values.entry(pointer).or_default() += (-or(&market["rate"], 0.0) * time).exp() * amount;
        };

        let weight = |asset: &Value| or(&contract["mix"][asset["name"].as_str().unwrap()], 0.0);
        let assets = market["assets"].as_array().unwrap().iter();
        fund *= assets.map(|asset| weight(asset) * price(asset, month) / price(asset, start)).sum::<f64>();
        for guarantee in &mut guarantees[..if month <= from { 3 } else { 2 }] {
            let rate = or(guarantee.term("rate"), 0.0);
            guarantee.rolled *=
                if guarantee.term("compounding") == "annual" { 1.0 + rate } else { rate.exp() }.powf(length);
        }

        let expenses = &request["expenses"];
        let per_policy = or(&expenses["per_policy"], 0.0) * (or(&expenses["inflation"], 0.0) * time).exp();
        post("/expenses", in_force * length * (per_policy + or(&expenses["of_fund"], 0.0) * fund));

        let on_guarantees: f64 = guarantees.iter().map(|each| or(each.term("fee"), 0.0) * each.amount()).sum();
        let fees = fund.min(fund * (1.0 - (-or(&contract["fee"], 0.0) * length).exp()) + length * on_guarantees);
        fund -= fees;
        post("/income/fees", in_force * fees);

        let dying = in_force * (1.0 - survival(time) / survival(time - length));
        let on_death = guarantees[usize::from(!contract["death_guarantee"].is_null())].amount();
        in_force -= dying;
        if contract["benefit"] == "survival" {
            post("/income/forfeits", dying * fund);
        } else {
            post("/benefits/death", dying * fund.max(on_death));
            post("/guarantee_cost/death", dying * (on_death - fund).max(0.0));
        }

        let withdrawal = (or(&withdrawals["rate"], 0.0) * guarantees[2].amount() / frequency).min(balance);
        if is_regular && month > from && withdrawal > 0.0 {
            for guarantee in &mut guarantees[..2] {
                let by_amount = guarantee.term("reduction") == "amount";
                for amount in [&mut guarantee.rolled, &mut guarantee.high] {
                    *amount = (*amount
                        - if by_amount { withdrawal } else { *amount * withdrawal / fund.max(withdrawal) })
                    .max(0.0);
                }
            }
            post("/benefits/withdrawals", in_force * withdrawal);
            post("/guarantee_cost/withdrawals", in_force * (withdrawal - fund).max(0.0));
            (fund, balance) = ((fund - withdrawal).max(0.0), balance - withdrawal);
            if balance < 1e-9 {
                guarantees[2] = Guarantee::default();
            }
        }

        if month == maturity {
            if contract["benefit"] == "death" {
                post("/income/forfeits", in_force * fund);
            } else {
                post("/benefits/maturity", in_force * fund.max(guarantees[0].amount()));
                post("/guarantee_cost/maturity", in_force * (guarantees[0].amount() - fund).max(0.0));
            }
            break;
        }

        if fund > 0.0 {
            let (rule, mut rate) = (&request["lapses"]["dynamic"], in_year(&request["lapses"]["rates"], policy_year));
            if !rule.is_null() {
                let moneyness = guarantees.iter().map(Guarantee::amount).fold(0.0, f64::max) / fund;
                let factor = 1.0 - or(&rule["slope"], 1.25) * (moneyness - or(&rule["threshold"], 1.1));
                rate *= factor.clamp(or(&rule["floor"], 0.5), or(&rule["cap"], 1.0));
            }
            let lapsing = in_force * (1.0 - (1.0 - rate.min(1.0)).powf(length));
            let charge = in_year(&contract["surrender_charges"], policy_year);
            in_force -= lapsing;
            post("/benefits/surrenders", lapsing * fund * (1.0 - charge));
            post("/income/surrender_charges", lapsing * fund * charge);
        }

        if is_regular && month < months(&premiums["until"], 200.0) {
            let (premium, charge) = (or(&premiums["amount"], 0.0) / frequency, or(&premiums["charge"], 0.0));
            fund += premium * (1.0 - charge);
            post("/premiums", in_force * premium);
            post("/income/fees", in_force * premium * charge);
            for guarantee in &mut guarantees {
                guarantee.rolled += if guarantee.term("rate").is_null() { 0.0 } else { premium };
                guarantee.high += if guarantee.term("ratchet").is_null() { 0.0 } else { premium };
            }
        }

        for guarantee in &mut guarantees {
            let ratchet = guarantee.term("ratchet");
            let is_due = (elapsed + month) % months(&ratchet["every"], 1.0) == 0;
            if !ratchet.is_null() && is_due && age + time <= or(&ratchet["until_age"], 200.0) {
                guarantee.high = guarantee.high.max(fund);
            }
        }

        if is_anniversary
            && month <= months(&resets["until"], 0.0)
            && fund > or(&resets["threshold"], 0.0) * guarantees[0].amount()
        {
            guarantees[..2]
                .iter_mut()
                .filter(|each| each.terms.is_some())
                .for_each(|each| each.rolled = each.rolled.max(fund));
            maturity = maturity.max(month + months(&resets["term"], 0.0));
        }
        start = month;
    }
    values
}
