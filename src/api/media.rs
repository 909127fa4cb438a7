//! The media type that a client sent, and the one that it would like back.

use axum::http::{HeaderMap, header};

use crate::requests::problem::{Kind, Problem};

pub const JSON: &str = "application/json";
pub const SVG: &str = "image/svg+xml";
pub const FORM: &str = "multipart/form-data";

pub struct MediaTypes<'a>(pub &'a HeaderMap);

impl<'a> MediaTypes<'a> {
    pub fn content_type(&self) -> &'a str {
        self.0.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or("")
    }

    pub fn is_sent(&self, wanted: &str) -> bool {
        self.content_type().split(';').next().is_some_and(|given| given.trim().eq_ignore_ascii_case(wanted))
    }

    /// Whether the Accept header ranks `media_type` above JSON, which is the default.
    pub fn prefers(&self, media_type: &str) -> bool {
        let offers = self
            .0
            .get_all(header::ACCEPT)
            .iter()
            .filter_map(|value| value.to_str().ok())
            .flat_map(|value| value.split(','));
        let ranked = offers.filter_map(|offer| {
            let mut parts = offer.split(';').map(str::trim);
            let name = parts.next()?;
            let quality: f64 = parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0);
            let is_wanted = name.eq_ignore_ascii_case(media_type);
            (quality > 0.0 && (is_wanted || name.ends_with("json") || name == "*/*"))
                .then_some((quality + if name == "*/*" { -1e-4 } else { 0.0 }, is_wanted))
        });
        ranked.reduce(|best, offer| if offer.0 > best.0 { offer } else { best }).is_some_and(|(_, is_wanted)| is_wanted)
    }

    pub fn wrong(&self, wanted: &str) -> Problem {
        Kind::WrongMediaType
            .because(format!("the Content-Type is {:?}, but this route takes {wanted}", self.content_type()))
    }
}
