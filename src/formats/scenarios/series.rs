//! One asset's figures, or the discount factors, as a file gives them.

use crate::formats::input::{Cell, DecimalMark, Mapping};
use crate::market::Asset;
use crate::notice::{Outcome, Refusal};

/// 256 MB in memory. 10,000 scenarios of 360 months, five assets and a discount factor come to 21.7 million.
pub const MOST_FIGURES: usize = 32_000_000;
pub const MOST_SCENARIOS: usize = 100_000;

const DISCOUNT_WORDS: [&str; 8] =
    ["discount", "discounts", "discountfactor", "discountfactors", "deflator", "deflators", "df", "diskontfaktor"];
pub const SCENARIO_WORDS: [&str; 14] = [
    "scenario",
    "scenarios",
    "scenarioid",
    "scenariono",
    "scenarionumber",
    "scen",
    "scenid",
    "path",
    "trial",
    "simulation",
    "sim",
    "run",
    "iteration",
    "szenario",
];

/// What the figures are.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Values {
    /// Or an index, or growth that is accumulated from today.
    Prices,
    /// Each step's return: 0.01 for a rise of 1%.
    Returns,
    LogReturns,
    /// Each step's factor: 1.01 for a rise of 1%.
    GrowthFactors,
}

impl Values {
    /// From the end of a header's key. `Some(None)` is a word that leaves it open.
    fn named(word: &str) -> Option<Option<Self>> {
        match word.trim_end_matches("in%").trim_end_matches('%').trim_end_matches('s') {
            "price" | "index" | "level" => Some(Some(Self::Prices)),
            "logreturn" => Some(Some(Self::LogReturns)),
            "" | "return" | "growth" | "growthfactor" | "factor" | "scenario" | "path" => Some(None),
            _ => None,
        }
    }
}

/// What the request says about its scenario files.
pub struct Wanted<'a> {
    pub assets: &'a [Asset],
    pub steps_per_year: Option<u32>,
    pub values: Option<Values>,
    pub decimal_mark: Option<DecimalMark>,
    /// Our name for a column or an asset, with the header or the file that holds it.
    pub names: Mapping,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Asset(usize),
    Discounts,
}

pub struct Series {
    pub subject: Subject,
    /// The file, and the sheet or column, in words.
    pub origin: String,
    /// The header, or else the name of the sheet or the file.
    pub title: String,
    /// One scenario after another, without today's.
    pub figures: Vec<f64>,
    pub step_count: usize,
    /// Each scenario's figure for today, if the file has that.
    pub today: Option<Vec<f64>>,
    /// If the file shows it.
    pub steps_per_year: Option<u32>,
    /// The file's own names for the scenarios. It may have none.
    pub labels: Vec<String>,
}

impl Wanted<'_> {
    pub fn subjects(&self) -> impl Iterator<Item = Subject> + use<> {
        (0..self.assets.len()).map(Subject::Asset).chain([Subject::Discounts])
    }

    pub fn name(&self, subject: Subject) -> &str {
        match subject {
            Subject::Asset(asset) => &self.assets[asset].name,
            Subject::Discounts => "discount",
        }
    }

    /// What the request says holds the column or the asset `name`.
    pub fn mapped(&self, name: &str) -> Option<&str> {
        self.names.pairs().find(|(ours, _)| *ours == name).map(|(_, theirs)| theirs)
    }

    /// Whether `title` is the subject's own name, perhaps with a word for what its figures are.
    pub fn is_titled(&self, subject: Subject, title: &str) -> bool {
        let key = Cell::from_text(title).key();
        match subject {
            Subject::Discounts => DISCOUNT_WORDS.contains(&key.as_str()),
            Subject::Asset(asset) => (key.strip_prefix(&Cell::from_text(&self.assets[asset].name).key()))
                .is_some_and(|rest| rest.is_empty() || Values::named(rest).is_some()),
        }
    }
}

impl Series {
    pub fn scenario_count(&self) -> usize {
        self.figures.len() / self.step_count
    }

    /// Each scenario's figure after the step at `place`.
    pub fn at(&self, place: usize) -> impl Iterator<Item = f64> {
        self.figures.iter().skip(place).step_by(self.step_count).copied()
    }

    /// Takes the first figure of each scenario for today's.
    pub fn split_off_today(&mut self) -> Outcome<()> {
        let (width, mut places) = (self.step_count, 0..);
        if width == 1 {
            return Err(self.refusal("file", "there are figures for today only"));
        }
        self.today = Some(self.at(0).collect());
        self.figures.retain(|_| places.next().is_some_and(|place| place % width > 0));
        self.step_count -= 1;
        Ok(())
    }

    /// `field` is the one that would settle it.
    pub fn refusal(&self, field: &str, cause: impl std::fmt::Display) -> Refusal {
        Refusal::new(field, format!("{}: {cause}", self.origin))
    }
}
