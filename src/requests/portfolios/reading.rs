//! Checks a portfolio's assumptions, and reads its policies in batches.

use std::sync::Arc;

use serde_json::Value;

use super::pricing::Pricer;
use super::source::Source;
use super::wire::{Assumptions, PortfolioForm, PortfolioRequest};
use crate::formats::policies::{Options, PolicyFile};
use crate::formats::sources::Sources;
use crate::notice::{Outcome, Refusal, Warnings, Within};
use crate::requests::bases::Bases;
use crate::requests::context::Context;
use crate::requests::form::Fields;
use crate::requests::problem::Problem;
use crate::requests::schema;

pub const BATCH: usize = 1024;
/// A batch of very long rows is cut short at this many bytes.
const BATCH_BYTES: usize = 1 << 20;

type Take<'a> = &'a mut dyn FnMut(Source) -> Outcome<()>;

/// Policies that are yet to be read.
pub struct Policies(Box<dyn FnOnce(Take) -> Outcome<()> + Send>);

/// A portfolio whose assumptions are sound, and whose policies have been counted.
pub struct Portfolio {
    pub pricer: Arc<Pricer>,
    pub warnings: Warnings,
    pub sources: Sources,
    pub count: u64,
    pub policies: Policies,
}

impl Portfolio {
    /// `file` has the name by which refusals know it.
    pub fn from_upload(
        fields: Fields,
        file: Option<(String, std::fs::File)>,
        bases: &Arc<Bases>,
    ) -> Result<Self, Problem> {
        let form: PortfolioForm = fields.read()?;
        let (pricer, mut warnings) = pricer(form.assumptions, bases)?;
        let (name, file) = file.ok_or_else(|| Refusal::new("file", "is required"))?;
        let options = Options {
            decimal_mark: form.decimal_mark.map(Into::into),
            ignored_columns: form.ignore_columns.unwrap_or_default().into(),
            sheet: form.sheet,
            columns: form.columns.unwrap_or_default().into(),
        };
        let mut file = PolicyFile::survey(name, file, options, &mut warnings)?;
        let (count, sources) = (file.count, std::mem::take(&mut file.sources));
        let policies = Policies(Box::new(|take| file.read(&mut |record| take(Source::File(record)))));
        Ok(Self { pricer, warnings, sources, count, policies })
    }

    pub fn from_json(bytes: &[u8], bases: &Arc<Bases>) -> Result<Self, Problem> {
        let mut value = schema::parse(bytes)?;
        // Each policy is checked on its own, so that a bad one fails alone.
        let listed = value.get_mut("policies").and_then(Value::as_array_mut).map(std::mem::take).unwrap_or_default();
        let text = |policy: Value| {
            crate::interrupt::check();
            policy.to_string()
        };
        let listed: Vec<String> = listed.into_iter().map(text).collect();
        let request: PortfolioRequest = schema::read(value)?;
        let ((pricer, warnings), count) = (pricer(request.assumptions, bases)?, listed.len() as u64);
        let read = move |take: Take| {
            listed.into_iter().zip(1..).try_for_each(|(policy, row)| take(Source::Listed(row, policy)))
        };
        Ok(Self { pricer, warnings, sources: Sources::default(), count, policies: Policies(Box::new(read)) })
    }
}

fn pricer(assumptions: Assumptions, bases: &Arc<Bases>) -> Outcome<(Arc<Pricer>, Warnings)> {
    let mut context = Context::new(bases);
    let pricer = Pricer::new(assumptions, bases.clone(), &mut context).within("assumptions")?;
    Ok((Arc::new(pricer), context.warnings))
}

impl Policies {
    pub fn in_batches(self, mut send: impl FnMut(Vec<Source>) -> Outcome<()>) -> Outcome<()> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        self.0(&mut |source| {
            bytes += if let Source::File(record) = &source { record.size() } else { 0 };
            batch.push(source);
            if batch.len() < BATCH && bytes < BATCH_BYTES {
                return Ok(());
            }
            bytes = 0;
            send(std::mem::replace(&mut batch, Vec::with_capacity(BATCH)))
        })?;
        send(batch)
    }
}
