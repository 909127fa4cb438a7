//! The two ways to send deaths: as JSON, or as files. Routes that take both share their other fields.

use crate::formats::sources::Sources;
use crate::formats::{self, File};
use crate::mortality::fit::Experience;
use crate::notice::{Outcome, Refusal, Warnings, Within};

use super::experience::DeathData;

pub enum DeathSource<'a> {
    Json(&'a DeathData),
    Files(&'a [File<'a>], formats::mortality::Choices),
}

impl DeathSource<'_> {
    pub fn read(&self, warnings: &mut Warnings) -> Outcome<(Experience, Sources)> {
        match self {
            Self::Json(data) => Ok((data.resolve().within("data")?, Sources::default())),
            Self::Files(files, choices) => formats::mortality::experience(files, choices, warnings),
        }
    }

    /// A fit points into `data`, which an upload does not have.
    pub fn locate(&self, refusal: Refusal) -> Refusal {
        match self {
            Self::Files(files, _) if refusal.path.is_under("data") => {
                formats::Place::of(&formats::listed(files.iter().map(|file| file.name))).refusal(refusal.detail)
            }
            _ => refusal,
        }
    }
}

/// Defines a route's JSON request and its upload form from the fields that they share. utoipa's
/// `flatten` would do the same with `allOf`, which cannot refuse unknown fields.
macro_rules! death_requests {
    ($(#[$about:meta])* $json:ident, $form:ident { $($shared:tt)* }) => {
        death_requests!(@define $(#[$about])* $json {
            $($shared)*
        } {
            /// The deaths and exposures.
            data: $crate::requests::wire::experience::DeathData,
        });
        death_requests!(@define $(#[$about])* $form {
            /// Deaths with exposures or rates, or rates alone, in one file or several: Human Mortality Database
            /// files, long tables, or grids of ages by years. Text or workbooks, 32 MiB in all.
            #[schema(min_items = 1, max_items = 4)]
            #[expect(dead_code, reason = "the files travel beside the form")]
            file: Vec<$crate::requests::form::FilePart>,
            $($shared)*
        } {
            /// Required if a file has more than one sex.
            sex: Option<$crate::requests::wire::files::Sex>,
            /// Only for numbers that could be read in two ways.
            decimal_mark: Option<$crate::requests::wire::files::DecimalMark>,
            /// Required if the files have several tables for the sex, such as several countries: its number, from 1.
            #[schema(minimum = 1, maximum = 1000)]
            table: Option<usize>,
            /// The sheets to read, separated by commas. The default is all.
            #[schema(max_length = 1000)]
            sheet: Option<String>,
            /// For headers that are not known. Our names are `age`, `year`, `sex`, `table`, `deaths`, `exposure`, `m` and `q`.
            columns: Option<$crate::requests::wire::files::Columns>,
        });

        impl $form {
            fn choices(&self) -> $crate::formats::mortality::Choices {
                $crate::formats::mortality::Choices {
                    sex: self.sex.map(Into::into),
                    period: None,
                    table: self.table,
                    decimal_mark: self.decimal_mark.map(Into::into),
                    sheet: self.sheet.clone(),
                    columns: self.columns.clone().unwrap_or_default().into(),
                }
            }
        }
    };
    (@define $(#[$about:meta])* $name:ident { $($first:tt)* } { $($last:tt)* }) => {
        $(#[$about])*
        #[derive(serde::Deserialize, utoipa::ToSchema)]
        pub struct $name {
            $($first)*
            /// The youngest age to use. The default is the data's.
            min_age: Option<$crate::requests::wire::scalars::Age>,
            /// The oldest age to use. The default is the data's, less an open group such as 110+.
            max_age: Option<$crate::requests::wire::scalars::Age>,
            /// The first year to use. The default is the data's.
            first_year: Option<$crate::requests::wire::scalars::Year>,
            /// The last year to use. The default is the data's.
            last_year: Option<$crate::requests::wire::scalars::Year>,
            $($last)*
        }

        impl $name {
            fn window(&self) -> $crate::mortality::fit::Window {
                let [min_age, max_age] = [self.min_age, self.max_age].map(|age| age.map(|age| age.0 as i32));
                $crate::mortality::fit::Window { min_age, max_age, first_year: self.first_year.map(i32::from), last_year: self.last_year.map(i32::from) }
            }
        }
    };
}

pub(crate) use death_requests;
