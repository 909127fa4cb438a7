//! The lines of some policies, and the tally of all that have been written.

use super::output::Format;
use super::pricing::Pricer;
use super::source::Source;
use super::wire::{PortfolioLine, PortfolioTotals, TotalsLine};
use crate::compute::Failure;
use crate::formats::sources::Sources;
use crate::market::Market;
use crate::notice::{Outcome, Warnings};
use crate::requests::problem::Problem;
use crate::requests::wire::holdings::Holdings;
use crate::requests::wire::{Warning, files};
use crate::valuation::totals::{Entry, Totals};

/// The length of a line with a hedge of two funds.
const USUAL_LINE_BYTES: usize = 512;

pub struct Lines {
    pub bytes: Vec<u8>,
    /// These are added up later, in order, so that the totals do not depend on how the work was split.
    entries: Vec<Entry>,
    failed: u64,
    warned: u64,
}

pub struct Tally {
    totals: Totals,
    pub policies: u64,
    failed: u64,
    warned: u64,
}

impl Lines {
    /// With a `failure`, every policy gets that as its error.
    pub fn new(sources: &[Source], pricer: &Pricer, format: Format, failure: Option<Failure>) -> Self {
        let bytes = Vec::with_capacity(USUAL_LINE_BYTES * sources.len());
        let mut lines = Self { bytes, entries: Vec::with_capacity(sources.len()), failed: 0, warned: 0 };
        for source in sources {
            let priced = failure.map_or_else(|| pricer.price(source), |failure| Err(Problem::from(failure)));
            let written = priced.and_then(|(policy, entry)| {
                let has_warnings = !policy.warnings.is_empty();
                format.write(&mut lines.bytes, &PortfolioLine::Priced(Box::new(policy)), &pricer.market)?;
                lines.warned += u64::from(has_warnings);
                lines.entries.push(entry);
                Ok(())
            });
            if let Err(problem) = written {
                lines.failed += 1;
                // An error line has no figure that could be refused.
                let _ = format.write(&mut lines.bytes, &PortfolioLine::Failed(source.failure(problem)), &pricer.market);
            }
        }
        lines
    }
}

impl Tally {
    pub fn new(market: &Market) -> Self {
        Self { totals: Totals::new(market), policies: 0, failed: 0, warned: 0 }
    }

    pub fn add(&mut self, lines: &Lines, market: &Market) {
        lines.entries.iter().for_each(|entry| self.totals.add(entry, market));
        self.policies += lines.entries.len() as u64 + lines.failed;
        self.failed += lines.failed;
        self.warned += lines.warned;
    }

    pub fn last_line(
        &self,
        pricer: &Pricer,
        format: Format,
        warnings: Warnings,
        sources: &Sources,
    ) -> Outcome<Vec<u8>> {
        let (market, longest_term) = (&pricer.market, self.totals.longest_term);
        let holdings = Holdings::new(&self.totals.holdings(market), market, &market.today(longest_term));
        let totals = PortfolioTotals {
            policies: self.policies,
            failed: self.failed,
            warned: self.warned,
            premium: self.totals.premium(),
            capital: pricer.hedges().then_some(holdings.value),
            bond_term: holdings.bonds.map(|_| longest_term),
            holdings,
            sources: files::sources(sources),
            warnings: warnings.into_vec().into_iter().map(Warning::from).collect(),
        };
        let mut bytes = Vec::new();
        format.write(&mut bytes, &PortfolioLine::Totals(TotalsLine { totals }), market).map(|()| bytes)
    }
}
