//! From one policy to its line.

use std::sync::Arc;

use super::source::Source;
use super::wire::{Assumptions, FundNames, HedgePlan, Policy, PricedPolicy};
use crate::hedge::{Criterion, Target};
use crate::market::{Market, Purpose};
use crate::mortality::{Cohort, Life, Mortality};
use crate::notice::{Outcome, Refusal, Within, refuse};
use crate::requests::bases::Bases;
use crate::requests::context::Context;
use crate::requests::wire::contract::{Beside, Contract};
use crate::requests::wire::guarantee::Guarantee;
use crate::requests::wire::holdings::Holdings;
use crate::requests::wire::life::cohort;
use crate::requests::wire::risk::Risk;
use crate::requests::wire::scalars::Tolerance;
use crate::requests::wire::{Sampling, Warning};
use crate::valuation::portfolio::{self, PricedRow};
use crate::valuation::totals::Entry;

pub struct Pricer {
    pub market: Market,
    assumptions: Assumptions,
    mortality: Arc<Mortality>,
    bases: Arc<Bases>,
}

/// A refusal in the words of a single request, pointed at the policy's own fields.
fn in_policy_terms(refusal: Refusal) -> Refusal {
    let steps: Vec<&str> = refusal.path.steps().iter().map(String::as_str).collect();
    let path = match steps.as_slice() {
        ["contract", "guarantee", "base"] => "guarantee_base".into(),
        ["life", field @ ("year" | "closing")] => format!("assumptions/{field}"),
        ["contract" | "life", field, ..] => (*field).into(),
        ["contract" | "life"] => String::new(),
        ["target" | "criterion", ..] => return refusal.within("assumptions/hedge"),
        _ => return refusal.within("assumptions"),
    };
    refusal.at(&path)
}

impl Pricer {
    /// Refuses what would fail every policy.
    pub fn new(assumptions: Assumptions, bases: Arc<Bases>, context: &mut Context) -> Outcome<Self> {
        let market = assumptions.market.resolve(&mut context.warnings).within("market")?;
        let mortality = assumptions.mortality.resolve(context.bases.names()).within("mortality")?;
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
        let purpose = if assumptions.hedge.is_some() { Purpose::Hedge } else { Purpose::Price };
        portfolio::check_market(&market, purpose).within("market")?;
        Ok(Self { market, assumptions, mortality, bases })
    }

    pub fn hedges(&self) -> bool {
        self.assumptions.hedge.is_some()
    }

    /// Refusals point at the policy's fields, or into `assumptions`.
    pub fn price(&self, source: &Source) -> Result<(PricedPolicy, Entry), Vec<Refusal>> {
        self.price_within(source, self.assumptions.tolerance)
    }

    /// Prices a policy as roughly as is allowed, to see whether it can be.
    pub fn try_out(&self, source: &Source) -> Result<(), Vec<Refusal>> {
        self.price_within(source, Some(Tolerance(0.01))).map(drop)
    }

    fn price_within(
        &self,
        source: &Source,
        tolerance: Option<Tolerance>,
    ) -> Result<(PricedPolicy, Entry), Vec<Refusal>> {
        let policy = source.read()?;
        let priced =
            self.check_policy(&policy).and_then(|()| self.price_row(policy, tolerance).map_err(in_policy_terms));
        priced.map_err(|refusal| vec![refusal])
    }

    fn check_policy(&self, policy: &Policy) -> Outcome<()> {
        policy.id.check()?;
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
            term: Some(policy.term),
            guarantee: Some(Guarantee {
                amount: policy.guarantee,
                rate: policy.guarantee_rate,
                base: policy.guarantee_base,
                compounding,
                ..Guarantee::default()
            }),
            investment: Some(policy.investment.0.into()),
            fee: policy.fee,
            best_of: policy.best_of.take().map(names),
            benefit: policy.benefit,
            ..Contract::default()
        }
    }

    fn price_row(&self, mut row: Policy, tolerance: Option<Tolerance>) -> Outcome<(PricedPolicy, Entry)> {
        let (Assumptions { year, closing, covers, hedge, .. }, term) = (&self.assumptions, row.term);
        let mut context = Context::new(&self.bases);
        let beside = Beside { covers: *covers, tolerance, ..Beside::default() };
        let policy = self.contract(&mut row).policy(&self.market, beside, &mut context.warnings)?;
        let mortality = row
            .mortality
            .map_or_else(|| Ok(self.mortality.clone()), |name| self.bases.names().mortality(&name.0).cloned())
            .within("life/mortality")?;
        let life =
            Life { cohort: Cohort { age: row.age, duration: row.duration, ..cohort(*year, *closing) }, mortality };
        life.warn(term, &mut context.warnings);
        let curve = life.curve(term).within("life")?;
        let plan = |plan: &HedgePlan| {
            let target = plan.target.as_ref().map(|target| target.resolve(term, &mut context)).transpose()?;
            Ok::<_, Refusal>((plan.criterion.into(), target.map(|(target, _)| target)))
        };
        let plan = hedge.as_ref().map(plan).transpose()?;
        let PricedRow { entry, perfect_hedge_price, survival_probability, hedge, sampling } =
            portfolio::price_row(&policy, &*curve, row.lives.unwrap_or(1).into(), plan, &mut context.warnings)?;
        let line = PricedPolicy {
            id: row.id,
            premium: entry.premium,
            perfect_hedge_price,
            survival_probability,
            risk: hedge.as_ref().map(Risk::from),
            holdings: Holdings::new(&entry.holdings, &self.market, &self.market.today(term)),
            sampling: sampling.map(Sampling::from),
            warnings: context.warnings.into_vec().into_iter().map(Warning::from).collect(),
        };
        Ok((line, entry))
    }
}
