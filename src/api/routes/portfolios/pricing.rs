//! From one policy as it was sent to its line.

use std::borrow::Cow;
use std::sync::Arc;

use serde_json::{Map, Value};

use super::wire::{Assumptions, FailedPolicy, FundNames, Policy, PolicyId, PricedPolicy};
use crate::api::call::Context;
use crate::api::problem::Problem;
use crate::api::wire::contract::{Contract, Guarantee};
use crate::api::wire::holdings::Holdings;
use crate::api::wire::life::cohort;
use crate::api::wire::risk::Risk;
use crate::api::wire::{Sampling, Warning};
use crate::api::{Service, schema};
use crate::formats::policies::{self, Record};
use crate::hedge::{Criterion, Target};
use crate::market::{self, Market, Purpose};
use crate::mortality::{Cohort, Life, Mortality};
use crate::notice::{Outcome, Refusal, Within, refuse};
use crate::valuation::book::Entry;
use crate::valuation::hedging::HedgeProblem;
use crate::valuation::premium::premium;

pub enum Source {
    File(Record),
    /// With its place in the list, from 1.
    Listed(usize, Value),
}

pub struct Pricer {
    pub market: Market,
    assumptions: Assumptions,
    mortality: Arc<Mortality>,
    service: Arc<Service>,
}

impl Source {
    pub fn failure(&self, error: Problem) -> FailedPolicy {
        let row = match self {
            Self::File(Record::Cells(row, _)) => row.line,
            Self::File(Record::Json(line, _)) | Self::Listed(line, _) => *line,
        };
        let id = match self {
            Self::File(Record::Cells(row, columns)) => PolicyId::Text(columns.id(row)),
            _ => self.json().map_or(PolicyId::Text(String::new()), |policy| id_of(&policy)),
        };
        FailedPolicy { id, row, error }
    }

    fn json(&self) -> Outcome<Cow<'_, Value>> {
        match self {
            Self::Listed(_, policy) => Ok(Cow::Borrowed(policy)),
            Self::File(Record::Json(_, Some(line))) => schema::parse_field(line).map(Cow::Owned),
            Self::File(Record::Json(_, None)) => refuse("", "the line is longer than 1 MiB"),
            Self::File(Record::Cells(row, columns)) => {
                let mut policy = Map::with_capacity(row.cells.len());
                columns.read(row, |field, value| {
                    let value = match value {
                        policies::Value::Number(number) => number.into(),
                        policies::Value::Text(text) if field == "benefit" => text.to_lowercase().into(),
                        policies::Value::Text(text) => text.into(),
                    };
                    policy.insert(field.to_owned(), value);
                })?;
                Ok(Cow::Owned(policy.into()))
            }
        }
    }

    /// The refusal with its place in the file, if it came from one.
    fn locate(&self, refusal: Refusal) -> Refusal {
        match self {
            Self::File(Record::Cells(row, columns)) => {
                columns.place(row, &refusal.field).refusal_at(&refusal.field, &refusal.detail)
            }
            _ => refusal,
        }
    }
}

fn id_of(policy: &Value) -> PolicyId {
    match &policy["id"] {
        Value::Number(number) => PolicyId::Number(number.clone()),
        other => PolicyId::Text(other.as_str().unwrap_or_default().to_owned()),
    }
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
        let priced = || {
            let json = source.json().map_err(|refusal| vec![refusal])?.into_owned();
            let id = id_of(&json);
            let policy: Policy = schema::read(json)?;
            self.check(&policy)
                .and_then(|()| self.value(id, policy).map_err(in_policy_terms))
                .map_err(|refusal| vec![refusal])
        };
        priced().map_err(|refusals: Vec<Refusal>| {
            refusals.into_iter().map(|refusal| source.locate(refusal)).collect::<Vec<_>>().into()
        })
    }

    fn check(&self, policy: &Policy) -> Outcome<()> {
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

    fn value(&self, id: PolicyId, mut row: Policy) -> Outcome<(PricedPolicy, Entry)> {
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
            id,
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
