//! One policy as it was sent, and where.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::wire::{FailedPolicy, PolicyId};
use crate::formats::input::Row;
use crate::formats::policies::{self, Columns, FUNDS, Options, Record};
use crate::notice::{Outcome, Refusal, refuse};
use crate::requests::problem::Problem;
use crate::requests::schema::{self, Input};

pub struct Source(pub Record);

impl Source {
    pub fn read<T: Input>(&self) -> Result<T, Vec<Refusal>> {
        self.read_needing(|_, _| true)
    }

    /// A mark such as n/a is passed over, unless the policy `needs` the field that it stands in.
    pub fn read_needing<T: Input>(&self, needs: impl Fn(&T, &str) -> bool) -> Result<T, Vec<Refusal>> {
        let (single, mut marks) = (|refusal: Refusal| vec![refusal], Vec::new());
        let policy = match &self.0 {
            Record::Json(_, line, options) => schema::read(parse(line.as_deref(), options).map_err(single)?),
            Record::Cells(row, columns) => schema::read_entries(entries(row, columns, &mut marks).map_err(single)?),
        };
        let matters = |mark: &Refusal| match &policy {
            Ok(policy) => needs(policy, &mark.path.steps()[0]),
            Err(refusals) => refusals.iter().any(|refusal| refusal.path == mark.path),
        };
        marks.into_iter().find(matters).map_or(policy, |mark| Err(single(mark)))
    }

    /// The refusals with their places in the file, if they came from a table.
    pub fn problem(&self, refusals: Vec<Refusal>) -> Problem {
        let Record::Cells(row, columns) = &self.0 else { return refusals.into() };
        let located = |refusal: &Refusal| {
            let field = refusal.path.steps().join("/");
            columns.place(row, &field).refusal_at(&field, &refusal.detail)
        };
        refusals.iter().map(located).collect::<Vec<_>>().into()
    }

    /// Where `field` is, in words.
    pub fn place(&self, field: &str) -> String {
        match &self.0 {
            Record::Cells(row, columns) => columns.place(row, field).to_string(),
            Record::Json(row, ..) => format!("row {row}"),
        }
    }

    /// Its line in the file, or its place in the list, from 1.
    pub fn row(&self) -> usize {
        match &self.0 {
            Record::Cells(row, _) => row.line,
            Record::Json(row, ..) => *row,
        }
    }

    /// It is empty if there is none.
    pub fn id(&self) -> PolicyId {
        #[derive(Deserialize)]
        struct Identified {
            id: PolicyId,
        }
        let found: Option<Identified> = match &self.0 {
            Record::Cells(row, columns) => return PolicyId::Text(columns.id(row)),
            Record::Json(_, line, options) if options.columns.is_empty() => {
                line.as_deref().and_then(|line| serde_json::from_str(line).ok())
            }
            Record::Json(_, line, options) => {
                parse(line.as_deref(), options).ok().and_then(|policy| serde_json::from_value(policy).ok())
            }
        };
        found.map_or(PolicyId::Text(String::new()), |found| found.id)
    }

    pub fn failure(&self, error: Problem) -> FailedPolicy {
        FailedPolicy { id: self.id(), row: self.row(), error }
    }
}

/// The policy under our names, with its fund values gathered.
fn parse(line: Option<&str>, options: &Options) -> Outcome<Value> {
    let mut policy = line.map_or_else(|| refuse("", "the line is longer than 1 MiB"), schema::parse_field)?;
    let Some(fields) = policy.as_object_mut() else { return Ok(policy) };
    let value_of = |(ours, theirs): (&str, &str)| Some((ours.to_owned(), fields.get(theirs)?.clone()));
    let renamed: Vec<_> = options.columns.pairs().filter_map(value_of).collect();
    let funds: Map<_, _> = options.vocabulary.funds.iter().filter_map(|name| value_of((name, name))).collect();
    let is_renamed = |name: &String| options.columns.pairs().any(|(_, theirs)| theirs == name);
    fields.retain(|name, _| !(options.ignored_columns.contains(name) || funds.contains_key(name) || is_renamed(name)));
    fields.extend(renamed);
    if !funds.is_empty() && fields.insert(FUNDS.into(), funds.into()).is_some() {
        return refuse(FUNDS, "must hold all of the policy's fund values, or be left out");
    }
    Ok(policy)
}

fn entries(row: &Row, columns: &Columns, marks: &mut Vec<Refusal>) -> Outcome<Vec<(&'static str, Value)>> {
    let (mut entries, mut funds) = (Vec::with_capacity(row.cells.len()), Map::new());
    columns.read(row, |field, value| {
        let value = match value {
            policies::Value::Fund(name, amount) => return drop(funds.insert(name.into(), amount.into())),
            policies::Value::Missing(refusal) => return marks.push(refusal),
            policies::Value::Number(number) => number.into(),
            policies::Value::Date(date) => date.to_string().into(),
            policies::Value::Text(text) if field == "benefit" => text.to_lowercase().into(),
            policies::Value::Text(text) => text.into(),
        };
        entries.push((field, value));
    })?;
    entries.extend((!funds.is_empty()).then(|| (FUNDS, funds.into())));
    Ok(entries)
}
