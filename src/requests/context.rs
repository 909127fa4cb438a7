//! What the answer to a request may draw on, besides the request itself.

use super::bases::Bases;
use super::reply::{Charting, Reply};
use super::wire::Warning;
use crate::chart::Chart;
use crate::notice::Warnings;

pub struct Context<'a> {
    pub bases: &'a Bases,
    pub warnings: Warnings,
    /// How to give the chart, where the answer has one.
    pub charting: Charting,
}

impl<'a> Context<'a> {
    pub fn new(bases: &'a Bases) -> Self {
        Self { bases, warnings: Warnings::default(), charting: Charting::default() }
    }

    pub fn json_or_chart(&self, answer: &impl serde::Serialize, chart: impl FnOnce() -> Chart) -> Reply {
        self.charting.reply(answer, chart)
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings).into_vec().into_iter().map(Warning::from).collect()
    }
}
