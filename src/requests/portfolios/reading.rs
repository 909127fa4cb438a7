//! Checks and counts the rows of a book, and then reads them in batches.

use std::sync::Arc;

use serde_json::Value;

use super::ids::Ids;
use super::source::Source;
use super::valuer::{Summary, Valuer};
use crate::formats::policies::{Options, PolicyFile, Record};
use crate::notice::{Outcome, Reason, Refusal, Warnings, refuse};
use crate::requests::problem::Problem;

pub const BATCH: usize = 1024;
/// A batch of very long rows is cut short at this many bytes.
const BATCH_BYTES: usize = 1 << 20;

/// With the name by which refusals know it.
pub type NamedFile = (String, std::fs::File);

pub enum Policies {
    File(Box<PolicyFile<std::fs::File>>),
    /// They wait as text, which takes far less memory than parsed JSON.
    Listed(Vec<String>, Arc<Options>),
}

/// A book whose assumptions are sound, and whose policies have been counted.
pub struct Portfolio<V> {
    pub valuer: Arc<V>,
    pub summary: Summary,
    pub count: u64,
    pub policies: Policies,
}

/// Takes the policies out of a request. Each is checked on its own, so that a bad one fails alone.
pub fn take_listed(request: &mut Value) -> Vec<String> {
    let listed = request.get_mut("policies").and_then(Value::as_array_mut).map(std::mem::take).unwrap_or_default();
    listed.into_iter().inspect(|_| crate::interrupt::check()).map(|policy| policy.to_string()).collect()
}

impl<V: Valuer> Portfolio<V> {
    pub fn of_file(valuer: V, file: Option<NamedFile>, options: Options, mut warnings: Warnings) -> Outcome<Self> {
        let ((name, file), mut ids) = (file.ok_or_else(|| Refusal::new("file", "is required"))?, Ids::default());
        let mut note = |record: Record| {
            let source = Source(record);
            ids.note(&source.id().text(), source.row());
        };
        let mut file = PolicyFile::survey(name, file, options, &mut warnings, &mut note)?;
        let (count, sources) = (file.count, std::mem::take(&mut file.sources));
        Ok(Self::new(
            valuer,
            Policies::File(file.into()),
            count,
            ids,
            Summary { warnings, sources, ..Summary::default() },
        ))
    }

    pub fn of_list(valuer: V, listed: Vec<String>, options: Options, warnings: Warnings) -> Self {
        let (count, mut policies, mut ids) =
            (listed.len() as u64, Policies::Listed(listed, options.into()), Ids::default());
        policies.find(|source| {
            ids.note(&source.id().text(), source.row());
            false
        });
        Self::new(valuer, policies, count, ids, Summary { warnings, ..Summary::default() })
    }

    fn new(valuer: V, mut policies: Policies, count: u64, ids: Ids, mut summary: Summary) -> Self {
        summary.id_digest = ids.digest;
        let mut repeats = ids.finish(&mut summary.warnings);
        if repeats.lacks_names() {
            policies.find(|source| {
                repeats.note(&source.id().text());
                !repeats.lacks_names()
            });
        }
        repeats.warn(&mut summary.warnings);
        Self { valuer: Arc::new(valuer), summary, count, policies }
    }

    /// Refuses a book in which every row would fail for one cause. A lone row, or a list, keeps its error lines unless
    /// the cause lies outside its fields.
    pub fn unless_all_fail(mut self) -> Result<Self, Problem> {
        let mut first: Option<(Source, Refusal)> = None;
        let differs = self.policies.find(|source| {
            let Some(refusal) = self.valuer.check(&source).err().and_then(|all| all.into_iter().next()) else {
                return true;
            };
            let cause = |refusal: &Refusal| (refusal.reason != Reason::Ambiguous).then(|| refusal.path.clone());
            cause(&refusal) != cause(&first.get_or_insert_with(|| (source, refusal.clone())).1)
        });
        let Some((source, refusal)) = first.filter(|_| !differs) else { return Ok(self) };
        let field = refusal.path.steps().join("/");
        let (path, subject) = match refusal.reason {
            _ if refusal.path.is_under("assumptions") => (field.as_str(), String::new()),
            _ if matches!(self.policies, Policies::Listed(..)) => return Ok(self),
            Reason::Ambiguous if field.ends_with("_date") => ("date_order", String::new()),
            Reason::Ambiguous => ("decimal_mark", String::new()),
            _ if self.count == 1 => return Ok(self),
            _ if field.is_empty() => ("file", String::new()),
            _ => ("file", format!("{field}: ")),
        };
        let detail = format!("{subject}{}. Every row fails like this one, {}", refusal.detail, source.place(&field));
        Err(Refusal::new(path, detail).into())
    }
}

impl Policies {
    fn read(&mut self, take: &mut dyn FnMut(Source) -> Outcome<()>) -> Outcome<()> {
        match self {
            Self::File(file) => file.read(&mut |record| take(Source(record))),
            Self::Listed(listed, options) => listed.iter().zip(1..).try_for_each(|(policy, row)| {
                crate::interrupt::check();
                take(Source(Record::Json(row, Some(policy.clone()), options.clone())))
            }),
        }
    }

    /// Reads until a row `is_wanted`, and says whether it stopped early.
    fn find(&mut self, mut is_wanted: impl FnMut(Source) -> bool) -> bool {
        self.read(&mut |source| if is_wanted(source) { refuse("", "found") } else { Ok(()) }).is_err()
    }

    pub fn in_batches(mut self, rows: usize, mut send: impl FnMut(Vec<Source>) -> Outcome<()>) -> Outcome<()> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        self.read(&mut |source| {
            bytes += source.0.size();
            batch.push(source);
            if batch.len() < rows && bytes < BATCH_BYTES {
                return Ok(());
            }
            bytes = 0;
            send(std::mem::replace(&mut batch, Vec::with_capacity(rows)))
        })?;
        send(batch)
    }
}
