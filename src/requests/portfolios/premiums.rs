//! A portfolio's premiums and hedges: from its request to its lines and totals.

use std::sync::Arc;

use super::output;
use super::pricing::Pricer;
use super::reading::{self, NamedFile, Portfolio};
use super::source::Source;
use super::table::Format;
use super::valuer::{Counts, Lines, Summary, Valuer};
use super::wire::{Assumptions, PortfolioForm, PortfolioLine, PortfolioRequest, PortfolioTotals, TotalsLine};
use crate::formats::policies::{Options, Vocabulary};
use crate::notice::{Outcome, Refusal, Warnings, Within};
use crate::requests::bases::Bases;
use crate::requests::context::Context;
use crate::requests::form::Fields;
use crate::requests::problem::Problem;
use crate::requests::schema;
use crate::requests::wire::holdings::Holdings;
use crate::requests::wire::{Warning, files};
use crate::valuation::totals::{Entry, Totals};

pub fn from_upload(fields: Fields, files: Vec<NamedFile>, bases: &Arc<Bases>) -> Result<Portfolio<Pricer>, Problem> {
    let form: PortfolioForm = fields.read()?;
    let (pricer, warnings) = pricer(form.assumptions, bases)?;
    let options = Options {
        decimal_mark: form.decimal_mark.map(Into::into),
        ignored_columns: form.ignore_columns.unwrap_or_default(),
        sheet: form.sheet,
        columns: form.columns.unwrap_or_default().into(),
        ..Options::new(Vocabulary::of_premiums())
    };
    Portfolio::of_file(pricer, files.into_iter().next(), options, warnings)?.unless_all_fail()
}

pub fn from_json(bytes: &[u8], bases: &Arc<Bases>) -> Result<Portfolio<Pricer>, Problem> {
    let mut value = schema::parse(bytes)?;
    let listed = reading::take_listed(&mut value);
    let (pricer, warnings) = pricer(schema::read::<PortfolioRequest>(value)?.assumptions, bases)?;
    Ok(Portfolio::of_list(pricer, listed, Options::new(Vocabulary::of_premiums()), warnings))
}

fn pricer(assumptions: Assumptions, bases: &Arc<Bases>) -> Outcome<(Pricer, Warnings)> {
    let mut context = Context::new(bases);
    let pricer = Pricer::new(assumptions, bases.clone(), &mut context).within("assumptions")?;
    Ok((pricer, context.warnings))
}

impl Valuer for Pricer {
    /// These are added up later, in order, so that the totals do not depend on how the work was split.
    type Part = Vec<Entry>;
    type Totals = Totals;

    fn batch_rows(&self) -> Option<usize> {
        None
    }

    fn check(&self, source: &Source) -> Result<(), Vec<Refusal>> {
        self.try_out(source)
    }

    fn header(&self, format: Format) -> Vec<u8> {
        output::header(format, &self.market)
    }

    fn value(&self, sources: &[Source], lines: &mut Lines) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(sources.len());
        for source in sources {
            let written = self.price(source).and_then(|(policy, entry)| {
                let has_warnings = !policy.warnings.is_empty();
                let line = PortfolioLine::Priced(Box::new(policy));
                output::write(lines.format, &mut lines.bytes, &line, &self.market).map_err(|refusal| vec![refusal])?;
                lines.counts.warned += u64::from(has_warnings);
                entries.push(entry);
                Ok(())
            });
            written.unwrap_or_else(|refusals| self.write_failure(source, source.problem(refusals), lines));
        }
        entries
    }

    fn write_failure(&self, source: &Source, problem: Problem, lines: &mut Lines) {
        lines.counts.failed += 1;
        // An error line has no figure that could be refused.
        let _ = output::write(
            lines.format,
            &mut lines.bytes,
            &PortfolioLine::Failed(source.failure(problem)),
            &self.market,
        );
    }

    fn no_totals(&self) -> Totals {
        Totals::new(&self.market)
    }

    fn add(&self, totals: &mut Totals, entries: Vec<Entry>) {
        entries.iter().for_each(|entry| totals.add(entry, &self.market));
    }

    fn last_line(&self, totals: Totals, summary: Summary, format: Format) -> Outcome<Vec<u8>> {
        let (market, longest_term) = (&self.market, totals.longest_term);
        let holdings = Holdings::new(&totals.holdings(market), market, &market.today(longest_term));
        let Counts { policies, failed, warned } = summary.counts;
        let totals = PortfolioTotals {
            policies,
            failed,
            warned,
            premium: totals.premium(),
            capital: self.hedges().then_some(holdings.value),
            bond_term: holdings.bonds.map(|_| longest_term),
            holdings,
            sources: files::sources(&summary.sources),
            warnings: summary.warnings.into_vec().into_iter().map(Warning::from).collect(),
        };
        let mut bytes = Vec::new();
        output::write(format, &mut bytes, &PortfolioLine::Totals(TotalsLine { totals }), market).map(|()| bytes)
    }
}
