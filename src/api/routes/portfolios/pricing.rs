//! From one policy to its line.

use std::sync::Arc;

use super::source::Source;
use super::wire::{Assumptions, FundNames, Policy, PolicyId, PricedPolicy};
use crate::api::Service;
use crate::api::call::Context;
use crate::api::problem::Problem;
use crate::api::wire::contract::{Contract, Guarantee};
use crate::api::wire::holdings::Holdings;
use crate::api::wire::life::cohort;
use crate::api::wire::risk::Risk;
use crate::api::wire::{Sampling, Warning};
use crate::hedge::{Criterion, Target};
use crate::market::{self, Market, Purpose};
use crate::mortality::{Cohort, Life, Mortality};
use crate::notice::{Outcome, Refusal, Within, refuse};
use crate::valuation::book::Entry;
use crate::valuation::hedging::HedgeProblem;
use crate::valuation::premium::premium;

pub struct Pricer {
    pub market: Market,
    assumptions: Assumptions,
    mortality: Arc<Mortality>,
    service: Arc<Service>,
}

/// A refusal in the words of a single request, pointed at the policy's own fields.
fn in_policy_terms(refusal: Refusal) -> Refusal {
    let field = match refusal.field.split('/').collect::<Vec<_>>().as_slice() {
        ["contract", "guarantee", "base"] => "guarantee_base".into(),
        ["contract" | "life", "year" | "closing"] => refusal.field.replace("life", "assumptions"),
        ["contract" | "life", field, ..] => (*field).into(),
        ["contract" | "life"] => String::new(),
        ["target" | "criterion", ..] => format!("assumptions/hedge/{}", refusal.field),
        _ => format!("assumptions/{}", refusal.field),
    };
    Refusal { field, ..refusal }
}

impl Pricer {
    /// Refuses what would fail every policy.
    pub fn new(assumptions: Assumptions, service: Arc<Service>, context: &mut Context) -> Outcome<Self> {
        let market = assumptions.market.resolve(&mut context.warnings).within("market")?;
        let mortality = assumptions.mortality.resolve(context.bases).within("mortality")?;
        if mortality.needs_year() && assumptions.year.is_none() {
            return refuse("year", "is required: this basis changes with the calendar year, so give the year today");
        }
        if let Some(plan) = &assumptions.hedge {
            let target = plan
                .target
                .as_ref()
                .map_or(Ok(Target::CapitalRatio(1.0)), |target| Ok(target.resolve(0.0, context)?.0));
            target.and_then(|target| Criterion::from(plan.criterion).admits(target)).within("hedge")?;
        }
        // With a curve, an arbitrage may exist at some terms only.
        let purpose = if assumptions.hedge.is_some() { Purpose::Hedge } else { Purpose::Price };
        if let [Err(refusal), Err(_), Err(_)] = [1.0, 10.0, 30.0].map(|term| market.dynamics(term, purpose).map(drop)) {
            return Err(refusal.within("market"));
        }
        Ok(Self { market, assumptions, mortality, service })
    }

    pub fn hedges(&self) -> bool {
        self.assumptions.hedge.is_some()
    }

    pub fn price(&self, source: &Source) -> Result<(PricedPolicy, Entry), Problem> {
        let policy = source.policy()?;
        let priced = self.check(&policy).and_then(|()| self.value(policy).map_err(in_policy_terms));
        priced.map_err(|refusal| source.problem(vec![refusal]))
    }

    fn check(&self, policy: &Policy) -> Outcome<()> {
        if matches!(&policy.id, PolicyId::Number(id) if id.is_f64() && id.as_f64().is_some_and(|id| id.abs() > 1e15)) {
            return refuse("id", "has too many digits to come back unchanged as a number; write it as a text");
        }
        if policy.guarantee.is_some() == policy.guarantee_rate.is_some() {
            return refuse(
                "guarantee",
                "a policy needs exactly one of guarantee and guarantee_rate; for none, give a guarantee of 0",
            );
        }
        if policy.best_of.is_none() && self.market.assets.len() > 1
            || matches!(&policy.best_of, Some(FundNames::Listed(names)) if names.is_empty())
        {
            return refuse(
                "best_of",
                "is required, because the market has several assets: name those in this policy's payoff",
            );
        }
        Ok(())
    }

    fn contract(&self, policy: &mut Policy) -> Contract {
        let names = |names: FundNames| match names {
            FundNames::Joined(name) if self.market.assets.iter().any(|asset| asset.name == name) => vec![name],
            FundNames::Joined(names) => names.split(['|', ';', ',', '+']).map(|name| name.trim().to_owned()).collect(),
            FundNames::Listed(names) => names,
        };
        let compounding = self.assumptions.compounding.filter(|_| policy.guarantee_rate.is_some());
        Contract {
            term: policy.term,
            guarantee: Some(Guarantee {
                amount: policy.guarantee,
                rate: policy.guarantee_rate,
                base: policy.guarantee_base,
                compounding,
            }),
            investment: Some(policy.investment),
            fee: policy.fee,
            best_of: policy.best_of.take().map(names),
            benefit: policy.benefit,
        }
    }

    fn value(&self, mut row: Policy) -> Outcome<(PricedPolicy, Entry)> {
        let (Assumptions { year, closing, covers, tolerance, hedge, .. }, term) = (&self.assumptions, row.term);
        let mut context = Context::new(&self.service.bases);
        let policy = self.contract(&mut row).policy(&self.market, *covers, *tolerance, &mut context.warnings)?;
        let mortality = row
            .mortality
            .map_or_else(
                || Ok(self.mortality.clone()),
                |name| context.bases.named(&name.0).map(|basis| basis.1.clone()),
            )
            .within("life/mortality")?;
        let life =
            Life { cohort: Cohort { age: row.age, duration: row.duration, ..cohort(*year, *closing) }, mortality };
        life.warn(term, &mut context.warnings);
        let curve = life.curve(term).within("life")?;
        let (survival_probability, lives) = (curve.survival(term), f64::from(row.lives.unwrap_or(1)));
        let (premium, price, risk, held, sampling) = match hedge {
            None => {
                let (premium, sampling) = premium(&policy, &*curve, &mut context.warnings)?;
                (premium.holdings.value, premium.perfect_hedge_price(), None, premium.holdings, sampling)
            }
            Some(plan) => {
                let target = plan.target.as_ref().map_or(Ok(Target::CapitalRatio(survival_probability)), |target| {
                    Ok::<_, Refusal>(target.resolve(term, &mut context)?.0)
                })?;
                let criterion = Criterion::from(plan.criterion);
                let (hedge, holdings, sampling) = HedgeProblem::new(&policy, criterion, None, &mut context.warnings)?
                    .hedge(target, &mut context.warnings)?;
                // A hedge is of the survival benefit, whose premium is this product.
                (
                    survival_probability * hedge.perfect_hedge_price,
                    hedge.perfect_hedge_price,
                    Some(Risk::from(&hedge.times(lives, criterion))),
                    holdings,
                    sampling,
                )
            }
        };
        let mut entry =
            Entry { premium: lives * premium, term, holdings: market::Holdings::none(self.market.assets.len()) };
        entry.holdings.add(lives, &held);
        let line = PricedPolicy {
            id: row.id,
            premium: entry.premium,
            perfect_hedge_price: lives * price,
            survival_probability,
            risk,
            holdings: Holdings::new(&entry.holdings, &self.market, &self.market.today(term)),
            sampling: sampling.map(Sampling::from),
            warnings: context.warnings.into_vec().into_iter().map(Warning::from).collect(),
        };
        Ok((line, entry))
    }
}
