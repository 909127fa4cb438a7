//! The columns that a file of policies may have.

use crate::formats::input::Cell;

/// The field that gathers a row's fund values.
pub const FUNDS: &str = "funds";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Text,
    Number,
    Money,
    /// May be written as a percentage.
    Rate,
    Date,
}

/// A field, and its other names.
pub(super) type Field = (&'static str, Kind, &'static [&'static str]);

const SHARED: [Field; 9] = [
    ("id", Kind::Text, &["policy", "policyid", "policynumber", "policyno"]),
    ("age", Kind::Number, &[]),
    ("term", Kind::Number, &[]),
    ("investment", Kind::Money, &[]),
    ("guarantee_base", Kind::Money, &[]),
    ("fee", Kind::Rate, &[]),
    ("mortality", Kind::Text, &[]),
    ("duration", Kind::Number, &[]),
    // Like money, a count has thousands and no three decimals.
    ("lives", Kind::Money, &[]),
];

const OF_PREMIUMS: [Field; 4] = [
    ("guarantee", Kind::Money, &["guaranteeamount"]),
    ("guarantee_rate", Kind::Rate, &[]),
    ("benefit", Kind::Text, &[]),
    ("best_of", Kind::Text, &[]),
];

const OF_VALUATIONS: [Field; 13] = [
    ("product", Kind::Text, &["productcode"]),
    ("sex", Kind::Text, &["gender"]),
    ("birth_date", Kind::Date, &["dateofbirth", "dob"]),
    ("maturity_date", Kind::Date, &[]),
    ("elapsed", Kind::Number, &[]),
    ("issue_date", Kind::Date, &[]),
    ("death_guarantee_base", Kind::Money, &[]),
    ("withdrawal_base", Kind::Money, &[]),
    ("guarantee_high", Kind::Money, &[]),
    ("death_guarantee_high", Kind::Money, &[]),
    ("withdrawal_high", Kind::Money, &[]),
    ("withdrawal_balance", Kind::Money, &[]),
    ("premium", Kind::Money, &[]),
];

/// Two ways to say one thing.
const ALTERNATIVES: [[&str; 2]; 3] = [["age", "birth_date"], ["term", "maturity_date"], ["elapsed", "issue_date"]];

pub struct Vocabulary {
    own: &'static [Field],
    /// A header must have one field of each of these groups.
    pub needs: Vec<&'static [&'static str]>,
    /// The headers of the columns that hold fund values. They can stand in for `investment`.
    pub funds: Vec<String>,
}

impl Vocabulary {
    pub fn of_premiums() -> Self {
        let needs = vec![&["id"][..], &["age"], &["term"], &["investment"], &["guarantee", "guarantee_rate"]];
        Self { own: &OF_PREMIUMS, needs, funds: Vec::new() }
    }

    /// What else a header needs depends on the products.
    pub fn of_valuations(funds: Vec<String>) -> Self {
        Self { own: &OF_VALUATIONS, needs: vec![&["id"], &["age", "birth_date"]], funds }
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = &'static Field> + use<> {
        SHARED.iter().chain(self.own)
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.fields().map(|field| field.0)
    }

    /// The field that a header cell names, and whether it says percent.
    pub(super) fn field_of(&self, cell: &Cell) -> Option<(&'static Field, bool)> {
        let key = cell.key();
        let bare = key.strip_suffix("in%").or(key.strip_suffix('%'));
        let field = self.fields().find(|(name, _, others)| {
            name.chars().filter(|&c| c != '_').eq(bare.unwrap_or(&key).chars()) || others.contains(&key.as_str())
        })?;
        (bare.is_none() || field.1 == Kind::Rate).then_some((field, bare.is_some()))
    }
}

/// Whether two fields say the same thing.
pub(super) fn are_alike(one: &str, other: &str) -> bool {
    one == other || ALTERNATIVES.iter().any(|pair| pair.contains(&one) && pair.contains(&other))
}
