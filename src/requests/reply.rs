//! An answer as bytes. No NaN or infinity gets past this point.

use std::io;

use serde::Serialize;

use super::problem::{Kind, Problem};
use crate::chart::{Chart, Layout};
use crate::notice::{Outcome, Refusal};

pub enum Rendered {
    Json(Vec<u8>),
    Svg(String),
}

pub type Reply = Result<Rendered, Problem>;

/// What a client wants of an answer that has a chart.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Charting {
    #[default]
    FiguresOnly,
    ChartOnly(Layout),
    /// The figures, with the SVG as their last field, `chart`. The work then runs once for both.
    Both(Layout),
}

impl Charting {
    /// `answer` must be an object with at least one field.
    pub fn reply(self, answer: &impl Serialize, chart: impl FnOnce() -> Chart) -> Reply {
        // An answer that cannot be written, for a figure that is not finite, must not be drawn either.
        let mut json = Vec::with_capacity(1024);
        write_json(&mut json, answer)?;
        let draw = |layout| {
            chart().svg(layout).map_err(|cause| Kind::Internal.because(format!("the chart cannot be drawn: {cause}")))
        };
        match self {
            Self::FiguresOnly => {}
            Self::ChartOnly(layout) => return draw(layout).map(Rendered::Svg),
            Self::Both(layout) => {
                // The object's closing brace moves behind the new field.
                json.pop();
                json.extend_from_slice(br#","chart":"#);
                write_json(&mut json, &draw(layout)?)?;
                json.push(b'}');
            }
        }
        Ok(Rendered::Json(json))
    }
}

pub fn json_reply(answer: &impl Serialize) -> Reply {
    let mut bytes = Vec::with_capacity(1024);
    write_json(&mut bytes, answer)?;
    Ok(Rendered::Json(bytes))
}

/// Appends `answer`, unless it holds a NaN or an infinity.
pub fn write_json(bytes: &mut Vec<u8>, answer: &impl Serialize) -> Outcome<()> {
    let start = bytes.len();
    answer.serialize(&mut serde_json::Serializer::with_formatter(&mut *bytes, NoNull)).map_err(|_| {
        bytes.truncate(start);
        Refusal::new("", "these inputs are so extreme that a result is too large or too small to represent")
    })
}

/// serde_json writes `null` for a number that is not finite, so refusing `null` catches them all.
/// A `null` that is meant goes through [`super::wire::Nullable`].
struct NoNull;

impl serde_json::ser::Formatter for NoNull {
    fn write_null<W: ?Sized + io::Write>(&mut self, _: &mut W) -> io::Result<()> {
        Err(io::ErrorKind::InvalidData.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::requests::wire::Nullable;

    #[test]
    fn a_number_that_is_not_finite_is_refused_but_a_meant_null_is_written() {
        let mut bytes = Vec::new();
        assert!(write_json(&mut bytes, &[1.0, f64::NAN]).is_err());
        assert!(write_json(&mut bytes, &Nullable(Some(f64::INFINITY))).is_err());
        write_json(&mut bytes, &[Nullable(Some(1.5)), Nullable(None)]).unwrap();
        assert_eq!(bytes, b"[1.5,null]");
    }
}
