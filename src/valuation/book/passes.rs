//! A book's scenarios, and the passes of a batch of policies over them.

use super::risk::Horizon;
use super::sums::BookSums;
use crate::contract::Fund;
use crate::contract::calendar::{self, LAST_MONTH};
use crate::hedge::Criterion;
use crate::market::measure::Measure;
use crate::market::{Asset, Market, Model, Purpose};
use crate::notice::{Outcome, Warnings, Within, refuse};
use crate::numerics::intervals::{REPLICATES, Replicated};
use crate::numerics::lanes::Lanes;
use crate::projection::{self, Diary, Flow, Insured};
use crate::scenario::{self, Block, Design, Generator, Scenarios};
use crate::valuation::projected::refine::{self, Accumulate, Chunk};
use crate::valuation::projected::setup;
use crate::valuation::projected::stress::Stress;
use crate::valuation::projected::study::{Contents, Study, Subject};
use crate::valuation::projected::sums::Sums;
use crate::valuation::projected::value::Valuation;
use crate::valuation::sampling::DEFAULT_TOLERANCE;

/// What hangs on a date is taken to fall by a factor of e in this many years. It only speeds convergence.
const EMPHASIS_YEARS: f64 = 10.0;
/// Drawing a block costs about as much as ten policies' passes over it. Each stress takes a plan of its own.
const PLANS_IN_A_BATCH: usize = 256;
const FEWEST_IN_A_BATCH: usize = 16;
/// A batch has fewer policies where they would come to more paths than this, which is about a second's work.
const PATHS_IN_A_BATCH: usize = 1 << 21;
/// An error squares its sums, which must stay finite for any number of policies.
const LARGEST_SUM: f64 = 1e140;

/// What is wanted of a book.
pub struct Wanted {
    /// A multiple of [`REPLICATES`]. Given scenarios are all used.
    pub scenarios: usize,
    pub seed: u64,
    pub greeks: bool,
    pub stresses: Vec<Stress>,
    /// Whether to sum the net outgo on each real-world scenario, as a tail needs.
    pub outgo: bool,
    pub hedge: Option<Criterion>,
}

pub struct Book {
    pub market: Market,
    study: Study,
    /// The scenarios of one replicate.
    count: usize,
    real_world: Option<Box<dyn Generator>>,
    /// A density needs other axes, so a hedge has scenarios of its own, and asking for one changes no other figure.
    /// The real-world generator comes first.
    hedge: Option<(Scenarios, [Box<dyn Generator>; 2])>,
}

/// The figures of each policy of a batch, and their sums.
pub struct Valued {
    /// `None` for one whose figures overflow. It is not in the sums.
    pub policies: Vec<Option<Valuation>>,
    pub sums: BookSums,
}

/// Each policy's sums over some scenarios, and all their years together.
struct BatchSums(Vec<Sums>, Sums);

impl Accumulate for BatchSums {
    fn absorb(&mut self, next: Self) {
        self.0.iter_mut().zip(next.0).for_each(|(sums, more)| sums.absorb(more));
        self.1.absorb(next.1);
    }
}

/// Lists of figures by scenario.
struct ByScenario(Vec<Vec<f64>>);

impl Accumulate for ByScenario {
    fn absorb(&mut self, next: Self) {
        self.0.iter_mut().zip(next.0).for_each(|(list, more)| list.extend(more));
    }
}

impl Book {
    /// Refusals point at `market`, `stresses` or `hedge`.
    pub fn new(market: Market, wanted: &Wanted, warnings: &mut Warnings) -> Outcome<Self> {
        if wanted.hedge.is_some() {
            market.require_complete().within("market")?;
        }
        if wanted.outgo || wanted.hedge.is_some() || market.prices_by_drifts() {
            require_one_excess_return(&market).within("market")?;
        }
        let design = design(&market, wanted.seed).within("market")?;
        let hedge = wanted.hedge.map(|criterion| hedge_scenarios(&market, &design, criterion, warnings)).transpose()?;
        let scenarios = Scenarios::new(&market, design).within("market")?;
        let real_world = wanted.outgo.then(|| scenarios.generator(&market, Measure::RealWorld)).transpose();
        setup::warn_of_drift(&market, warnings);
        setup::warn_of_heavy_tails(&market, &scenarios, warnings);
        Ok(Self {
            count: scenarios.given_count.unwrap_or(wanted.scenarios / REPLICATES),
            real_world: real_world.within("market")?,
            study: Study::new(&market, scenarios, (wanted.greeks, &wanted.stresses), DEFAULT_TOLERANCE, warnings)?,
            hedge,
            market,
        })
    }

    /// Whether the market says what its assets earn in the real world, at every horizon alike.
    pub fn has_real_world(market: &Market) -> bool {
        matches!(market.model, Model::Given(_))
            || require_one_excess_return(market).and_then(|()| market.drifts(1.0, Measure::RealWorld)).is_ok()
    }

    pub fn contents(&self) -> Contents {
        self.study.contents
    }

    pub fn scenario_count(&self) -> usize {
        self.count * self.study.scenarios.replicates()
    }

    /// How many policies to [value](Self::value) at once.
    pub fn batch_size(&self) -> usize {
        let most = PLANS_IN_A_BATCH.min(PATHS_IN_A_BATCH / self.scenario_count());
        (most / (1 + self.contents().stress_count)).max(FEWEST_IN_A_BATCH)
    }

    /// Refuses a client whom these scenarios cannot serve. Refusals point into the market.
    pub fn admit(&self, client: &Insured) -> Outcome<()> {
        if let Model::Given(paths) = &self.market.model {
            return client.dates.iter().rev().try_for_each(|&month| scenario::place_of(paths, month).map(drop));
        }
        let horizon = client.horizon();
        let volatility = |fund: &Fund| fund.weight * self.market.mean_volatility(fund.asset, horizon);
        setup::require_samplable(client.contract.funds.iter().map(volatility).sum(), horizon)
    }

    /// The sums of no policy at all.
    pub fn no_sums(&self) -> BookSums {
        BookSums {
            means: vec![Sums::new(self.contents().count()); self.study.scenarios.replicates()],
            ..BookSums::default()
        }
    }

    /// Each client has been [admitted](Self::admit), and comes with its number of lives.
    pub fn value(&self, clients: &[(Insured, f64)]) -> Valued {
        let mut sums = self.no_sums();
        if clients.is_empty() {
            return Valued { policies: Vec::new(), sums };
        }
        let subject = |(client, lives): &(Insured, f64)| self.study.subject(client, *lives);
        let subjects: Vec<Subject> = clients.iter().map(subject).inspect(|_| crate::interrupt::check()).collect();
        let sum = |chunk: Chunk| {
            let (policies, years) = self.study.sum(&subjects, chunk);
            let together = Sums { weight: policies[0].weight, years, ..Sums::default() };
            BatchSums(policies, together)
        };
        let replicates = refine::sweep(&self.study.scenarios, (0, self.count), &sum);
        let is_finite = |index: usize| {
            replicates
                .iter()
                .all(|own| own.0[index].flows.0.iter().chain(&own.0[index].others).all(|sum| sum.abs() < LARGEST_SUM))
        };
        if let Some(index) = (0..clients.len()).find(|&index| !is_finite(index)) {
            let mut others = self.value(&[&clients[..index], &clients[index + 1..]].concat());
            others.policies.insert(index, None);
            return others;
        }
        sums.means.iter_mut().zip(&replicates).for_each(|(sum, own)| sum.add_times(1.0, &own.1.means()));
        let mut policies = Vec::with_capacity(clients.len());
        for (index, (client, lives)) in clients.iter().enumerate() {
            let means = Replicated::new(replicates.iter().map(|own| own.0[index].means()).collect());
            sums.means.iter_mut().zip(&means.results).for_each(|(sum, own)| sum.add_times(1.0, own));
            sums.horizon_month = sums.horizon_month.max(client.contract.horizon_month());
            for (money, is_biased) in sums.biased_money.iter_mut().zip(subjects[index].biased_greeks()) {
                *money += f64::from(is_biased) * lives * client.contract.investment;
            }
            sums.investment += lives * client.contract.investment;
            let paid_in =
                lives * client.contract.investment + means.interval(|means| means.flows[Flow::Premiums]).value;
            let (mut valuation, bias) =
                (Valuation::read(&means, self.contents()), self.study.scenarios.bias() * paid_in);
            valuation.allow_for_steps(bias);
            sums.step_bias += bias;
            policies.push(Some(valuation));
        }
        if let Some(generator) = &self.real_world {
            sums.outgo = self.outgo(&subjects, &**generator);
        }
        if let Some((scenarios, generators)) = &self.hedge {
            let mut costs = self.costs(&subjects, scenarios, generators).into_iter();
            sums.costs = std::array::from_fn(|_| costs.next().unwrap_or_default());
        }
        Valued { policies, sums }
    }

    fn outgo(&self, subjects: &[Subject], generator: &dyn Generator) -> Vec<Vec<f64>> {
        let years = subjects.iter().map(|subject| subject.plan.year_count()).max().unwrap_or(0);
        self.by_scenario(&self.study.scenarios, date_count(subjects), &[generator], |block| {
            let mut yearly = vec![Lanes::ZERO; years];
            for Subject { plan, lives, .. } in subjects {
                let mut diary = Diary { years: &mut [], present_values: &mut yearly, scale: Lanes::all(*lives) };
                projection::project(plan, block, Some(&mut diary), None);
            }
            yearly
        })
    }

    fn costs(
        &self,
        subjects: &[Subject],
        scenarios: &Scenarios,
        [real, pricing]: &[Box<dyn Generator>; 2],
    ) -> Vec<Vec<f64>> {
        self.by_scenario(scenarios, date_count(subjects), &[&**real, &**pricing], |block| {
            let mut costs = Lanes::ZERO;
            for Subject { plan, lives, .. } in subjects {
                costs.add_times(*lives, &projection::project(plan, block, None, None).values.total(Flow::COSTS));
            }
            vec![costs]
        })
    }

    /// The market at `month` on the hedge's real-world scenarios and on its pricing ones.
    pub fn horizons(&self, month: u32) -> [Horizon; 2] {
        let Some((scenarios, generators)) = self.hedge.as_ref().filter(|_| month > 0) else {
            return Default::default();
        };
        let (assets, last) = (&self.market.assets, month as usize - 1);
        let riskiest =
            (0..assets.len()).max_by(|&a, &b| assets[a].volatility.total_cmp(&assets[b].volatility)).unwrap_or(0);
        generators.each_ref().map(|generator| {
            let state = |block: &Block| {
                vec![
                    block.discounts[last],
                    block.ln_densities[last],
                    block.price(riskiest, last),
                    block.jump_counts[last],
                ]
            };
            let lists = self.by_scenario(scenarios, last + 1, &[&**generator], state);
            let [discounts, ln_densities, prices, jump_counts] = lists.try_into().unwrap_or_default();
            Horizon { discounts, ln_densities, prices, jump_counts }
        })
    }

    /// For each generator and then each of its `figures`, a list by scenario.
    fn by_scenario(
        &self,
        scenarios: &Scenarios,
        dates: usize,
        generators: &[&dyn Generator],
        figures: impl Fn(&Block) -> Vec<Lanes> + Sync,
    ) -> Vec<Vec<f64>> {
        let of_chunk = |chunk: Chunk| {
            let (mut block, mut lists) = (scenarios.block(dates, false), Vec::<Vec<f64>>::new());
            chunk.each_block(scenarios, dates, |noise| {
                let of_generator = |generator: &&dyn Generator| {
                    generator.fill(noise, &mut block);
                    figures(&block)
                };
                let all: Vec<Lanes> = generators.iter().flat_map(of_generator).collect();
                lists.resize(all.len(), Vec::new());
                let used = noise.weight.iter().filter(|&&weight| weight > 0.0).count();
                lists.iter_mut().zip(&all).for_each(|(list, lanes)| list.extend(&lanes[..used]));
            });
            ByScenario(lists)
        };
        let joined = refine::sweep(scenarios, (0, self.count), &of_chunk).into_iter().reduce(|mut all, more| {
            all.absorb(more);
            all
        });
        joined.map_or_else(Vec::new, |all| all.0)
    }
}

fn date_count(subjects: &[Subject]) -> usize {
    subjects.iter().map(|subject| subject.plan.date_count()).max().unwrap_or(0)
}

/// Every month that any policy could have, for all the assets.
fn design(market: &Market, seed: u64) -> Outcome<Design> {
    let is_reached =
        |&month: &u32| if let Model::Given(paths) = &market.model { paths.step_at(month).is_some() } else { true };
    let months: Vec<u32> = (1..=LAST_MONTH).filter(is_reached).collect();
    let Some(&last) = months.last() else {
        return refuse("steps_per_year", "leaves no step that ends at a whole month");
    };
    Ok(Design {
        emphasis: months.iter().map(|&month| (-calendar::years(month) / EMPHASIS_YEARS).exp()).collect(),
        months,
        mix: (0..market.assets.len()).map(|asset| (asset, 1.0 / market.assets.len() as f64)).collect(),
        horizon: calendar::years(last),
        is_widened: false,
        density: None,
        seed,
        tolerance: DEFAULT_TOLERANCE,
    })
}

fn hedge_scenarios(
    market: &Market,
    design: &Design,
    criterion: Criterion,
    warnings: &mut Warnings,
) -> Outcome<(Scenarios, [Box<dyn Generator>; 2])> {
    let dynamics = market.dynamics(design.horizon, Purpose::Hedge).within("market")?;
    dynamics.warn_if_implausible(warnings);
    criterion.suits(market).within("hedge")?;
    let density = Some(market.density(design.horizon).within("market")?);
    let scenarios = Scenarios::new(market, Design { density, ..design.clone() }).within("market")?;
    let [real, pricing] = [Measure::RealWorld, Measure::Pricing].map(|measure| scenarios.generator(market, measure));
    Ok((scenarios, [real.within("market")?, pricing.within("market")?]))
}

/// A drift becomes an excess return by the zero rate at the horizon, and a book has many horizons.
fn require_one_excess_return(market: &Market) -> Outcome<()> {
    let zero_rate = |term: f64| -market.rate.ln_bond_price(term) / term;
    let is_flat = (1..=LAST_MONTH).all(|month| (zero_rate(calendar::years(month)) - zero_rate(1.0)).abs() < 1e-12);
    let drift = |(place, asset): (usize, &Asset)| match asset.regimes.iter().position(|each| each.drift.is_some()) {
        Some(regime) => Some(format!("assets/{place}/regimes/{regime}/drift")),
        None => asset.drift.map(|_| format!("assets/{place}/drift")),
    };
    match market.assets.iter().enumerate().find_map(drift).filter(|_| !is_flat) {
        Some(field) => refuse(
            field,
            "cannot serve a book beside a rate that is not a plain number: its policies have many horizons, each with a \
             zero rate of its own. Give excess_return in its place",
        ),
        None => Ok(()),
    }
}
