//! Mortality files, with the improvement scales and lapse tables that are published in the same ways.
//!
//! A sheet is read in steps. `runs` finds its rows of figures, `headings` what stands above them, and `panels` what
//! each column is for. `blocks` takes a sheet through those three, `groups` sorts rows by their labels, and `contents`
//! turns the result into `series` by age. From the series that `choice` leaves, `experience` builds the data of a fit
//! and `life_table` a table. The Society of Actuaries' two formats describe themselves, and go through `soa`.

mod blocks;
mod choice;
mod contents;
mod experience;
mod groups;
mod headings;
mod import;
mod imported;
mod labels;
mod life_table;
mod naming;
mod panels;
mod rates;
mod runs;
mod select;
mod series;
mod soa;
mod soa_csv;
mod soa_grid;
mod spans;
mod title;
mod vocabulary;
mod xtbml;

pub use choice::Choices;
pub use experience::experience;
pub use import::{import, import_all};
pub use imported::{Import, Imported};
pub use labels::sex;
pub use spans::period_from_text;
pub use vocabulary::Sex;
