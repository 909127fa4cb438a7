//! What the name of a basis or of an improvement scale stands for.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::schema::nearest;
use crate::mortality::{Mortality, Scale};
use crate::notice::{Outcome, Refusal};

#[derive(Default)]
pub struct Names {
    pub mortalities: BTreeMap<String, Arc<Mortality>>,
    pub scales: BTreeMap<String, Scale>,
}

impl Names {
    pub fn mortality(&self, name: &str) -> Outcome<&Arc<Mortality>> {
        look_up(&self.mortalities, "basis", name)
    }

    pub fn scale(&self, name: &str) -> Outcome<&Scale> {
        look_up(&self.scales, "scale", name)
    }
}

pub fn look_up<'a, T>(known: &'a BTreeMap<String, T>, kind: &str, name: &str) -> Outcome<&'a T> {
    known.get(name).ok_or_else(|| {
        let advice = nearest(name, known.keys().map(String::as_str));
        Refusal::new("", format!("no {kind} is named {name:?}; GET /v1/mortality/bases lists them. {advice}"))
    })
}
