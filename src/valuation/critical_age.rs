//! The oldest client whose fair premium pays for a hedge.

use crate::mortality::{Cohort, Life, OLDEST_AGE};
use crate::notice::{Outcome, Reason, Refusal, Warnings};
use crate::numerics::roots::{self, Precision};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Funding {
    Bounded {
        critical_age: f64,
        oldest_whole_age: Option<u32>,
    },
    /// Even the oldest age that the basis can follow to the term pays enough.
    EveryAge,
    NoAge,
}

/// Survival over one term, by age today.
pub struct AgeProfile<'a> {
    life: &'a Life,
    pub term: f64,
    /// Pairs of an age and its survival probability, by rising age. Survival is monotone between neighbours, though not overall.
    grid: Vec<(f64, f64)>,
}

impl<'a> AgeProfile<'a> {
    /// The age of `life` is ignored.
    pub fn new(life: &'a Life, term: f64) -> Outcome<Self> {
        let mut profile = Self { life, term, grid: Vec::new() };
        let mut first_refusal = None;
        // Rates change where the start or the end of the term passes a birthday.
        let offsets = [Some(0.0), (term.fract() > 0.0).then(|| 1.0 - term.fract())];
        let ages = (life.mortality.youngest_age()..=OLDEST_AGE)
            .flat_map(|age| offsets.into_iter().flatten().map(move |offset| f64::from(age) + offset));
        for age in ages.filter(|&age| age <= f64::from(OLDEST_AGE)) {
            crate::interrupt::check();
            match profile.survival(age) {
                Ok(survival) => profile.grid.push((age, survival)),
                Err(refusal) if refusal.reason == Reason::NotClosable => return Err(refusal),
                Err(refusal) => first_refusal = first_refusal.or(Some(refusal)),
            }
        }
        match first_refusal.filter(|_| profile.grid.is_empty()) {
            Some(refusal) if refusal.reason == Reason::AgeNotCovered => Err(refusal.at("mortality")),
            Some(refusal) => Err(refusal),
            None => Ok(profile),
        }
    }

    pub fn life_aged(&self, age: f64) -> Life {
        Life { cohort: Cohort { age, ..self.life.cohort.clone() }, mortality: self.life.mortality.clone() }
    }

    fn survival(&self, age: f64) -> Outcome<f64> {
        self.life_aged(age).survival(self.term)
    }

    /// The oldest age that the basis can follow to the term.
    pub fn oldest(&self) -> f64 {
        self.grid[self.grid.len() - 1].0
    }

    /// The age whose survival comes closest to `capital_ratio`.
    pub fn closest_to(&self, capital_ratio: f64) -> f64 {
        let gap = |&&(_, survival): &&(f64, f64)| (survival - capital_ratio).abs();
        self.grid.iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).map_or(0.0, |&(age, _)| age)
    }

    /// Who funds a hedge that needs the share `capital_ratio` of the perfect hedge price.
    pub fn funding(&self, capital_ratio: f64) -> Outcome<Funding> {
        let Some(oldest) = self.grid.iter().rposition(|&(_, survival)| survival >= capital_ratio) else {
            return Ok(Funding::NoAge);
        };
        let Some(&(too_old, too_low)) = self.grid.get(oldest + 1) else { return Ok(Funding::EveryAge) };
        let (age, survival) = self.grid[oldest];
        let spare = |age: f64| Ok::<f64, Refusal>(self.survival(age)? - capital_ratio);
        let precision = Precision { value: 0.0, argument: 1e-11 };
        let critical_age =
            roots::try_between(spare, (age, survival - capital_ratio), (too_old, too_low - capital_ratio), precision)?;
        let whole =
            self.grid[..=oldest].iter().rfind(|&&(age, survival)| age.fract() == 0.0 && survival >= capital_ratio);
        Ok(Funding::Bounded { critical_age, oldest_whole_age: whole.map(|&(age, _)| age as u32) })
    }

    /// How far the critical age moves if `capital_ratio` is off by `error`. It is 0 where there is no such age.
    pub fn age_error(&self, capital_ratio: f64, error: f64) -> Outcome<f64> {
        let age = |capital_ratio: f64| {
            self.funding(capital_ratio).map(|funding| match funding {
                Funding::Bounded { critical_age, .. } => critical_age,
                Funding::EveryAge => self.oldest(),
                Funding::NoAge => self.grid[0].0,
            })
        };
        let found = age(capital_ratio)?;
        Ok((age(capital_ratio - error)? - found).abs().max((age(capital_ratio + error)? - found).abs()))
    }

    /// "Every age" must not hide that the search stopped where the basis does.
    pub fn warn_if_cut_short(&self, capital_ratio: f64, warnings: &mut Warnings) {
        let (oldest, survival) = self.grid[self.grid.len() - 1];
        if survival >= capital_ratio && capital_ratio > 0.0 && oldest < f64::from(OLDEST_AGE) {
            let detail = format!(
                "The basis follows no client older than {oldest} for {} years, and older ones may pay too little. Set closing to \"kannisto\" to search on.",
                self.term
            );
            warnings.add("older_ages_not_searched", detail);
        }
    }

    /// Infant mortality and the accident hump can leave some younger ages short.
    pub fn warn_of_gaps(&self, capital_ratio: f64, warnings: &mut Warnings) {
        let oldest = self.grid.iter().rposition(|&(_, survival)| survival >= capital_ratio).unwrap_or(0);
        let short =
            self.grid[..oldest].iter().filter(|&&(age, survival)| age.fract() == 0.0 && survival < capital_ratio);
        let ages: Vec<String> = short.map(|(age, _)| age.to_string()).collect();
        if !ages.is_empty() {
            warnings.add(
                "younger_ages_unfunded",
                format!(
                    "Survival does not fall steadily with age, and these younger ages pay too little: {}.",
                    ages.join(", ")
                ),
            );
        }
    }
}
