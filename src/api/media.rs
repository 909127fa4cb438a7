//! The media type that a client sent, and the one that it would like back.

use std::cmp::Reverse;

use axum::http::{HeaderMap, header};

use crate::requests::problem::{Kind, Problem};

pub const JSON: &str = "application/json";
const NDJSON: &str = "application/x-ndjson";
pub const SVG: &str = "image/svg+xml";
pub const FORM: &str = "multipart/form-data";

/// How much a client wants a media type. Its quality counts first, then how exactly it was named, then how early.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    thousandths: u16,
    exactness: u8,
    position: Reverse<usize>,
}

pub struct MediaTypes<'a>(pub &'a HeaderMap);

impl<'a> MediaTypes<'a> {
    pub fn content_type(&self) -> &'a str {
        self.0.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or("")
    }

    pub fn is_sent(&self, wanted: &str) -> bool {
        self.content_type().split(';').next().is_some_and(|given| given.trim().eq_ignore_ascii_case(wanted))
    }

    /// Whether the Accept header ranks `media_type` above the default, which is JSON or lines of it.
    pub fn prefers(&self, media_type: &str) -> bool {
        let wanted = self.rank(&[media_type]);
        wanted.is_some_and(|rank| rank.thousandths > 0) && wanted > self.rank(&[JSON, NDJSON])
    }

    /// The most exact range that covers one of `names` gives its quality (RFC 9110, section 12.5.1).
    fn rank(&self, names: &[&str]) -> Option<Rank> {
        let values = self.0.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok());
        let ranks = values.flat_map(|value| value.split(',')).enumerate().filter_map(|(position, range)| {
            let range = range.to_ascii_lowercase().replace([' ', '\t'], "");
            let mut parts = range.split(';');
            let exactness = match parts.next()? {
                "*/*" => 0,
                kind if kind.ends_with("/*")
                    && names.iter().any(|name| name.starts_with(kind.trim_end_matches('*'))) =>
                {
                    1
                }
                name if names.contains(&name) => 2,
                _ => return None,
            };
            let quality: f64 = parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0);
            Some(Rank {
                thousandths: (1000.0 * quality.min(1.0)).round() as u16,
                exactness,
                position: Reverse(position),
            })
        });
        ranks.max_by_key(|rank| (rank.exactness, *rank))
    }

    pub fn wrong(&self, wanted: &str) -> Problem {
        Kind::WrongMediaType
            .because(format!("the Content-Type is {:?}, but this route takes {wanted}", self.content_type()))
    }
}
