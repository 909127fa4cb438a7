//! A digest of all that the parts of one book must share.

use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::market::{Market, Model};
use crate::requests::bases::Bases;

/// The file's own headers are left out, since each part may have others.
pub fn of(assumptions: &Value, market: &Market, bases: &Bases) -> String {
    let mut hash = Sha256::new_with_prefix(concat!(env!("CARGO_PKG_VERSION"), env!("LIFEHEDGE_COMMIT")));
    hash.update(bases.canonical_json());
    let mut shared = assumptions.clone();
    shared
        .as_object_mut()
        .into_iter()
        .for_each(|fields| fields.retain(|name, _| name != "columns" && name != "by_scenario"));
    add(&shared, &mut hash);
    if let Model::Given(paths) = &market.model {
        hash.update(format!("{} {} {}", paths.steps_per_year, paths.scenario_count, paths.step_count));
        for figures in paths.prices.iter().chain(&paths.discounts).flat_map(|all| all.chunks(4096)) {
            crate::interrupt::check();
            hash.update(figures.iter().flat_map(|figure| figure.to_le_bytes()).collect::<Vec<_>>());
        }
    }
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Neither the order of fields counts, nor how a number is written.
fn add(value: &Value, hash: &mut Sha256) {
    match value {
        Value::Number(number) => hash.update(format!("{:?},", number.as_f64())),
        Value::Array(items) => {
            hash.update(format!("[{}", items.len()));
            items.iter().for_each(|item| add(item, hash));
        }
        Value::Object(fields) => {
            let mut fields: Vec<_> = fields.iter().filter(|(_, field)| !field.is_null()).collect();
            fields.sort_unstable_by_key(|(name, _)| *name);
            hash.update(format!("{{{}", fields.len()));
            for (name, field) in fields {
                hash.update(format!("{name:?}"));
                add(field, hash);
            }
        }
        other => hash.update(other.to_string()),
    }
}
