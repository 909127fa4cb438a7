//! What the answer to a request may draw on, besides the request itself.

use super::bases::Bases;
use super::problem::Kind;
use super::reply::{Rendered, Reply, json_reply};
use super::wire::Warning;
use crate::chart::Chart;
use crate::notice::Warnings;

pub struct Context<'a> {
    pub bases: &'a Bases,
    pub warnings: Warnings,
    /// Whether the client would rather have a chart, where the answer has one.
    pub wants_chart: bool,
}

impl<'a> Context<'a> {
    pub fn new(bases: &'a Bases) -> Self {
        Self { bases, warnings: Warnings::default(), wants_chart: false }
    }

    pub fn json_or_chart(&self, answer: &impl serde::Serialize, chart: impl FnOnce() -> Chart) -> Reply {
        // An answer that cannot be written, for a figure that is not finite, must not be drawn either.
        let json = json_reply(answer)?;
        if !self.wants_chart {
            return Ok(json);
        }
        let undrawable = |cause| Kind::Internal.because(format!("the chart cannot be drawn: {cause}"));
        chart().svg().map(Rendered::Svg).map_err(undrawable)
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings).into_vec().into_iter().map(Warning::from).collect()
    }
}
