//! What a request says about its file of policies.

use super::vocabulary::Vocabulary;
use crate::formats::input::date::DateOrder;
use crate::formats::input::{DecimalMark, Mapping};

pub struct Options {
    pub vocabulary: Vocabulary,
    pub decimal_mark: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    pub ignored_columns: Vec<String>,
    pub sheet: Option<String>,
    pub columns: Mapping,
}

impl Options {
    pub fn new(vocabulary: Vocabulary) -> Self {
        let (ignored_columns, columns) = Default::default();
        Self { vocabulary, decimal_mark: None, date_order: None, ignored_columns, sheet: None, columns }
    }
}
