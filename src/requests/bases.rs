//! The mortality bases that a request may name.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::names::{Names, look_up};
use super::wire::mortality::{ImprovementScale, MortalityModel};
use crate::mortality::Mortality;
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
    bases: BTreeMap<String, Basis>,
    pub(super) names: Names,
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
        let mortality = basis.mortality.resolve(&self.names)?;
        self.names.mortalities.insert(basis.name.clone(), mortality);
        self.bases.insert(basis.name.clone(), basis);
        Ok(())
    }

    /// Every basis and scale in the order of their names, as a text that changes only if one of them does.
    pub fn canonical_json(&self) -> Vec<u8> {
        let scales: BTreeMap<_, _> =
            self.names.scales.iter().map(|(name, scale)| (name, ImprovementScale::from(scale))).collect();
        serde_json::to_vec(&(&self.bases, scales)).unwrap_or_default()
    }

    pub fn names(&self) -> &Names {
        &self.names
    }

    /// Each basis as it was given, and what it resolves to.
    pub fn all(&self) -> impl Iterator<Item = (&Basis, &Arc<Mortality>)> {
        self.bases.values().zip(self.names.mortalities.values())
    }

    pub fn named(&self, name: &str) -> Outcome<&Basis> {
        look_up(&self.bases, "basis", name)
    }
}
