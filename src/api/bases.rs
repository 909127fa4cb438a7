//! The mortality bases that a request may name.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::schema;
use super::wire::mortality::MortalityModel;
use crate::mortality::{Mortality, Scale};
use crate::notice::{Outcome, Refusal, refuse};

/// A named mortality basis.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Basis {
    /// What to give as `mortality` in a request.
    pub name: String,
    /// Where its figures come from.
    pub source: String,
    /// Its parameters.
    pub mortality: MortalityModel,
}

#[derive(Default)]
pub struct Bases {
    bases: BTreeMap<String, (Basis, Arc<Mortality>)>,
    pub scales: BTreeMap<String, Scale>,
}

impl Bases {
    pub fn built_in() -> Outcome<Self> {
        let published: Vec<Basis> =
            serde_json::from_str(include_str!("bases.json")).map_err(|error| Refusal::new("", error.to_string()))?;
        let mut bases = Self::default();
        published.into_iter().try_for_each(|basis| bases.add(basis))?;
        Ok(bases)
    }

    pub fn add(&mut self, basis: Basis) -> Outcome<()> {
        if self.bases.contains_key(&basis.name) {
            return refuse("", format!("there is already a basis named {:?}", basis.name));
        }
        let mortality = basis.mortality.resolve(self)?;
        self.bases.insert(basis.name.clone(), (basis, mortality));
        Ok(())
    }

    pub fn all(&self) -> impl Iterator<Item = &(Basis, Arc<Mortality>)> {
        self.bases.values()
    }

    pub fn scale(&self, name: &str) -> Outcome<&Scale> {
        self.scales.get(name).ok_or_else(|| {
            let advice = schema::nearest(name, self.scales.keys().map(String::as_str));
            Refusal::new("", format!("no scale is named {name:?}; GET /v1/mortality/bases lists them. {advice}"))
        })
    }

    pub fn named(&self, name: &str) -> Outcome<&(Basis, Arc<Mortality>)> {
        self.bases.get(name).ok_or_else(|| {
            let advice = schema::nearest(name, self.bases.keys().map(String::as_str));
            Refusal::new("", format!("no basis is named {name:?}; GET /v1/mortality/bases lists them. {advice}"))
        })
    }
}
