//! One policy as it was sent, and where.

use serde_json::Value;

use super::wire::{FailedPolicy, Policy, PolicyId};
use crate::formats::input::Row;
use crate::formats::policies::{self, Columns, Record};
use crate::notice::{Outcome, Refusal, refuse};
use crate::requests::problem::Problem;
use crate::requests::schema;

pub enum Source {
    File(Record),
    /// With its place in the list, from 1. It waits as text, which takes far less memory than parsed JSON.
    Listed(usize, String),
}

impl Source {
    pub fn policy(&self) -> Result<Policy, Problem> {
        let single = |refusal: Refusal| vec![refusal];
        let policy = match self {
            Self::Listed(_, policy) => schema::parse_field(policy).map_err(single).and_then(schema::read),
            Self::File(Record::Json(_, line, ignored)) => {
                parse(line.as_deref(), ignored).map_err(single).and_then(schema::read)
            }
            Self::File(Record::Cells(row, columns)) => {
                entries(row, columns).map_err(single).and_then(schema::read_entries)
            }
        };
        policy.map_err(|refusals| self.problem(refusals))
    }

    /// The refusals with their places in the file, if they came from one.
    pub fn problem(&self, refusals: Vec<Refusal>) -> Problem {
        let Self::File(Record::Cells(row, columns)) = self else { return refusals.into() };
        let located = |refusal: &Refusal| {
            let field = refusal.path.steps().join("/");
            columns.place(row, &field).refusal_at(&field, &refusal.detail)
        };
        refusals.iter().map(located).collect::<Vec<_>>().into()
    }

    pub fn failure(&self, error: Problem) -> FailedPolicy {
        let (row, id) = match self {
            Self::Listed(place, policy) => (*place, id_of(&schema::parse_field(policy).unwrap_or_default())),
            Self::File(Record::Json(number, line, _)) => {
                (*number, id_of(&parse(line.as_deref(), &[]).unwrap_or_default()))
            }
            Self::File(Record::Cells(row, columns)) => (row.line, PolicyId::Text(columns.id(row))),
        };
        FailedPolicy { id, row, error }
    }
}

fn parse(line: Option<&str>, ignored: &[String]) -> Outcome<Value> {
    let mut policy = line.map_or_else(|| refuse("", "the line is longer than 1 MiB"), schema::parse_field)?;
    policy.as_object_mut().into_iter().for_each(|fields| fields.retain(|name, _| !ignored.contains(name)));
    Ok(policy)
}

fn entries(row: &Row, columns: &Columns) -> Outcome<Vec<(&'static str, Value)>> {
    let mut entries = Vec::with_capacity(row.cells.len());
    columns.read(row, |field, value| {
        let value = match value {
            policies::Value::Number(number) => number.into(),
            policies::Value::Text(text) if field == "benefit" => text.to_lowercase().into(),
            policies::Value::Text(text) => text.into(),
        };
        entries.push((field, value));
    })?;
    Ok(entries)
}

fn id_of(policy: &Value) -> PolicyId {
    match &policy["id"] {
        Value::Number(number) => PolicyId::Number(number.clone()),
        other => PolicyId::Text(other.as_str().unwrap_or_default().to_owned()),
    }
}
