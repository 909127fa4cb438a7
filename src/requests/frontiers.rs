//! Capital against risk.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::chart::{Chart, Mark, Panel, Series};
use crate::hedge::{Criterion, Target};
use crate::mortality::Life;
use crate::notice::{Outcome, Warnings, Within, refuse};
use crate::numerics::replicates::SamplingError;
use crate::requests::context::Context;
use crate::requests::reply::Reply;
use crate::requests::wire::behaviour::{Expenses, Lapses};
use crate::requests::wire::contract::Beside;
use crate::requests::wire::funding::Funding;
use crate::requests::wire::mortality::Mortality;
use crate::requests::wire::risk::Risk;
use crate::requests::wire::scalars::{Seed, Term, Tolerance, Year};
use crate::requests::wire::{Sampling, Warning, contract, criterion, life, market};
use crate::valuation::engine::Hedging;
use crate::valuation::frontier::{self, Clients, Point};
use crate::valuation::{Covers, Policy, hedging};

const DEFAULT_POINTS: u32 = 21;

/// A hedge without its target.
#[derive(Deserialize, ToSchema)]
pub struct FrontierRequest {
    /// The assets and the interest rate.
    market: market::Market,
    /// The benefit must be `survival`, unless `covers` is `guarantees`.
    contract: contract::Contract,
    /// The risk to minimise.
    criterion: criterion::Criterion,
    /// The part of the payoff to hedge.
    covers: Option<contract::Covers>,
    /// How many capitals, evenly from none to the perfect hedge price. The default is 21. With `per_jump_count`,
    /// success probabilities from 0 to 1.
    #[schema(minimum = 2, maximum = 501)]
    points: Option<u32>,
    /// The points to give, in place of `points`.
    #[schema(min_items = 1, max_items = 501)]
    targets: Option<Vec<criterion::Target>>,
    /// A frontier for each of these terms, in place of the contract's.
    #[schema(min_items = 1, max_items = 10)]
    terms: Option<Vec<Term>>,
    /// Also give the critical age at each point.
    mortality: Option<Mortality>,
    /// The same for several bases, in place of `mortality`.
    #[schema(min_items = 1, max_items = 12)]
    bases: Option<Vec<Mortality>>,
    /// Also give the hedge that the fair premium of a client of this age buys, on each basis.
    #[schema(minimum = 0, maximum = 130)]
    age: Option<f64>,
    /// The calendar year today. Required for `lee_carter`, `cbd` and improvement scales.
    year: Option<Year>,
    /// How to go on past a basis's oldest age.
    closing: Option<life::Closing>,
    /// The client, for `covers: guarantees` alone.
    life: Option<life::Life>,
    /// How clients surrender their policies, for `covers: guarantees` alone.
    lapses: Option<Lapses>,
    /// What it costs the insurer to run the policy, for `covers: guarantees` alone.
    expenses: Option<Expenses>,
    /// The error to reach where figures are sampled.
    tolerance: Option<Tolerance>,
    /// Picks the scenarios of a projection.
    seed: Option<Seed>,
}

/// Capital against risk.
#[derive(Serialize, ToSchema)]
pub struct FrontierAnswer {
    /// By term, then basis, then target.
    points: Vec<FrontierPoint>,
    /// What the client's fair premium buys, by term and then basis. Only with `age`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    clients: Vec<FrontierPoint>,
    /// The worst sampling error over the terms. Only for a projection, or with more than three funds.
    #[serde(skip_serializing_if = "Option::is_none")]
    sampling: Option<Sampling>,
    /// What was assumed or looks implausible.
    warnings: Vec<Warning>,
}

/// A capital with its risk, and with a mortality, whose premium pays for it.
#[derive(Serialize, ToSchema)]
pub struct FrontierPoint {
    /// The term, in years.
    term: f64,
    /// The name of the basis, or its place in `bases` from 1. Only with a mortality.
    #[serde(skip_serializing_if = "Option::is_none")]
    basis: Option<String>,
    /// The cost today of replicating the whole claim, in money.
    perfect_hedge_price: f64,
    #[serde(flatten)]
    risk: Risk,
    #[serde(flatten)]
    funding: Option<Funding>,
}

pub fn respond(request: FrontierRequest, context: &mut Context) -> Reply {
    let answer = answer(&request, context)?;
    context.json_or_chart(&answer, || chart(&answer, request.criterion.into()))
}

impl FrontierRequest {
    /// Each basis's name, and its clients.
    fn bases(&self, context: &Context) -> Outcome<(Vec<String>, Vec<Clients>)> {
        let given: Vec<(String, &Mortality)> = match (&self.mortality, &self.bases) {
            (Some(_), Some(_)) => return refuse("bases", "takes the place of mortality; give one of them"),
            (None, None) if self.age.is_some() => return refuse("mortality", "is required with age"),
            (one, several) => one
                .iter()
                .map(|basis| ("mortality".into(), basis))
                .chain(several.iter().flatten().enumerate().map(|(index, basis)| (format!("bases/{index}"), basis)))
                .collect(),
        };
        let resolve = |((path, basis), place): ((String, &Mortality), u32)| {
            let mortality = basis.resolve(context.bases.names()).within(&path)?;
            let name = if let Mortality::Named(name) = basis { name.0.clone() } else { format!("basis {place}") };
            Ok((name, Clients { path, life: Life { cohort: life::cohort(self.year, self.closing), mortality } }))
        };
        given.into_iter().zip(1..).map(resolve).collect()
    }

    fn targets(&self, policy: &Policy, context: &mut Context) -> Outcome<Vec<Target>> {
        let criterion = Criterion::from(self.criterion);
        let Some(targets) = &self.targets else {
            return Ok(frontier::even_targets(criterion, self.points.unwrap_or(DEFAULT_POINTS)));
        };
        if self.points.is_some() {
            return refuse("targets", "takes the place of points; give one of them");
        }
        let resolve = |(index, target): (usize, &criterion::Target)| {
            let checked = target
                .resolve_for(policy, context)
                .and_then(|(target, _)| hedging::admit(policy, criterion, target).map(|()| target));
            checked.moved("target", &format!("targets/{index}"))
        };
        targets.iter().enumerate().map(resolve).collect()
    }
}

fn answer(request: &FrontierRequest, context: &mut Context) -> Outcome<FrontierAnswer> {
    let &FrontierRequest { covers, expenses, tolerance, seed, .. } = request;
    let (age, lapses) = (request.life.as_ref().map(|life| life.age), request.lapses.as_ref());
    let beside = Beside { age, covers, lapses, expenses, tolerance, seed, ..Beside::default() };
    let market = request.market.resolve(&mut context.warnings).within("market")?;
    let mut policy = request.contract.policy(&market, beside, &mut context.warnings)?;
    let (names, bases) = request.bases(context)?;
    if let Some(basis) = bases.first().filter(|_| policy.covers == Covers::Guarantees) {
        let detail = "gives the ages whose premium for a survival benefit pays for a hedge, which has no meaning for \
                      guarantees; /v1/issue-ages finds the ages that a product's income funds";
        return refuse(&basis.path, detail);
    }
    let (mut points, mut clients, mut worst) = (Vec::new(), Vec::new(), None::<SamplingError>);
    let terms = request.terms.clone().unwrap_or(vec![Term(policy.contract.term)]);
    let (count, points_field) = match &request.targets {
        Some(targets) => (targets.len(), "targets"),
        None => (request.points.unwrap_or(DEFAULT_POINTS) as usize, "points"),
    };
    // The longest term has the most jumps, and so the most work.
    policy.contract.term = terms.iter().map(|term| term.0).fold(0.0, f64::max);
    let longest = Hedging { policy: &policy, life: None, criterion: request.criterion.into(), at: None };
    frontier::limit_work(count, terms.len(), longest.work_per_target(), &bases).moved("target", points_field)?;
    for &Term(term) in &terms {
        policy.contract.term = term;
        let life =
            request.life.as_ref().map(|life| life.resolve(policy.horizon(), context)).transpose().within("life")?;
        let hedging = Hedging { policy: &policy, life: life.as_ref(), criterion: request.criterion.into(), at: None };
        let assess = |targets: &[Target], warnings: &mut Warnings| {
            hedging.assess_one_of(terms.len(), targets, warnings).moved("target", points_field)
        };
        let targets = request.targets(&policy, context)?;
        let frontier = frontier::trace(policy.term(), targets, &bases, request.age, &mut context.warnings, assess)?;
        points.extend(frontier.points.into_iter().map(|point| (term, point)));
        clients.extend(frontier.clients.into_iter().map(|point| (term, point)));
        worst = worst.into_iter().chain(frontier.sampling).max_by(|a, b| a.error.total_cmp(&b.error));
    }
    let shown = |(term, point): &(f64, Point)| FrontierPoint {
        term: *term,
        basis: point.basis.map(|basis| names[basis].clone()),
        perfect_hedge_price: point.hedge.perfect_hedge_price,
        risk: Risk::from(&point.hedge),
        funding: point.funding.map(|(funding, _)| funding.into()),
    };
    let errors =
        |points: &[(f64, Point)]| -> Option<Vec<Value>> { points.iter().map(|(_, point)| errors_of(point)).collect() };
    let errors = errors(&points)
        .map(|of_points| json!({"points": of_points, "clients": errors(&clients).filter(|all| !all.is_empty())}));
    Ok(FrontierAnswer {
        points: points.iter().map(shown).collect(),
        clients: clients.iter().map(shown).collect(),
        sampling: worst.map(|reached| Sampling::with_errors(reached, errors)),
        warnings: context.take_warnings(),
    })
}

fn errors_of(point: &Point) -> Option<Value> {
    let errors = point.errors.as_ref()?;
    let mut all = json!(Risk::from(errors));
    all["perfect_hedge_price"] = json!(errors.perfect_hedge_price);
    if let Some((_, error)) = point.funding {
        all["critical_age"] = json!(error);
    }
    Some(all)
}

fn chart(answer: &FrontierAnswer, criterion: Criterion) -> Chart {
    let (risk_name, risk): (String, fn(&Risk) -> f64) = match criterion {
        Criterion::Quantile { .. } | Criterion::Efficient { power: 0.0 } => {
            ("Probability of a shortfall (%)".into(), |risk| 100.0 * (1.0 - risk.success_probability))
        }
        Criterion::Efficient { power: 1.0 } => ("Expected shortfall (money)".into(), |risk| risk.expected_shortfall),
        Criterion::Efficient { power } => {
            (format!("Mean of shortfall^{power} (money^{power})"), |risk| risk.shortfall_risk.unwrap_or_default())
        }
        Criterion::Cte { level } => (format!("CTE at level {level} (money)"), |risk| risk.cte.unwrap_or_default()),
    };
    let line = |name: String, colour: usize, mut points: Vec<(f64, f64)>| {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series::new(Mark::Line, name, colour, points)
    };
    let place = |point: &FrontierPoint| (point.risk.capital, risk(&point.risk));
    let (mut frontiers, mut age_panels) = (Vec::new(), Vec::new());
    for (colour, points) in answer.points.chunk_by(|a, b| a.term == b.term).enumerate() {
        let term = points[0].term;
        // A client's hedge lies on the frontier too, perhaps beyond the points asked for.
        let clients = answer.clients.iter().filter(|client| client.term == term);
        frontiers.push(line(format!("{term} years"), colour, points.iter().chain(clients).map(place).collect()));
        let ages = |(colour, points): (usize, &[FrontierPoint])| {
            let age = |point: &FrontierPoint| Some((risk(&point.risk), point.funding.as_ref()?.critical_age?));
            line(points[0].basis.clone().unwrap_or_default(), colour + 3, points.iter().filter_map(age).collect())
        };
        let bases = points.chunk_by(|a, b| a.basis == b.basis).enumerate().map(ages);
        age_panels.push(Panel::new(&risk_name, &format!("Critical age, {term}-year term (years)"), bases));
    }
    let clients = Series::new(Mark::Dots, "The client's fair premium", 6, answer.clients.iter().map(place));
    frontiers.extend(Some(clients).filter(|clients| !clients.points.is_empty()));
    age_panels.retain(|panel| panel.series.iter().any(|series| !series.points.is_empty()));
    age_panels.insert(0, Panel::new("Capital (money)", &risk_name, frontiers));
    Chart { title: "The risk that each capital leaves".into(), panels: age_panels }
}
