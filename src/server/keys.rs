//! Optional API keys, which guard all of /v1.

use std::path::Path;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use subtle::{ConditionallySelectable, ConstantTimeEq};

use crate::api::trail::Trail;
use crate::requests::problem::Kind;

pub const HEADER: HeaderName = HeaderName::from_static("x-api-key");

const LONGEST_KEY: usize = 256;

/// Padded to one size, so that the time to compare does not even tell a key's length.
type Padded = [u8; LONGEST_KEY];

struct Key {
    value: Padded,
    /// What the log calls it.
    label: String,
}

pub struct Keys(Vec<Key>);

/// A header cannot hold a zero byte, so padding with zeros makes no two keys equal.
fn padded(key: &[u8]) -> Option<Padded> {
    let mut padded = [0; LONGEST_KEY];
    padded.get_mut(..key.len())?.copy_from_slice(key);
    Some(padded)
}

impl Keys {
    /// `None` if no keys are configured. A source that is set but empty is an error, since
    /// serving unguarded is not what its operator meant.
    pub fn load(list: Option<&str>, file: Option<&Path>) -> Result<Option<Self>, String> {
        let mut keys = Vec::new();
        if let Some(list) = list {
            keys.extend(parse("--api-keys", list.split(','))?);
        }
        if let Some(path) = file {
            let text = std::fs::read_to_string(path)
                .map_err(|error| format!("cannot read the key file {}: {error}", path.display()))?;
            let lines = text.trim_start_matches('\u{feff}').lines();
            keys.extend(parse(
                &path.display().to_string(),
                lines.map(|line| if line.trim_start().starts_with('#') { "" } else { line }),
            )?);
        }
        Ok((!keys.is_empty()).then_some(Self(keys)))
    }

    /// The label of the key offered. The time taken does not tell which key it is, or how near it came.
    fn label(&self, offered: &str) -> Option<&str> {
        let (offered, mut found) = (padded(offered.trim().as_bytes())?, u32::MAX);
        self.0.iter().zip(0..).for_each(|(key, index)| found.conditional_assign(&index, key.value.ct_eq(&offered)));
        self.0.get(found as usize).map(|key| key.label.as_str())
    }
}

/// An entry is `KEY` or `LABEL: KEY`. A key with no label is known by its source and position.
fn parse<'a>(source: &str, entries: impl Iterator<Item = &'a str>) -> Result<Vec<Key>, String> {
    let key = |(entry, position): (&str, usize)| {
        let place = format!("{source}, entry {position}");
        let (label, key) =
            entry.split_once(": ").map_or((place.as_str(), entry), |(label, key)| (label.trim(), key.trim()));
        let value = padded(key.as_bytes()).filter(|_| key.bytes().all(|byte| byte.is_ascii_graphic()));
        let invalid = || {
            format!(
                "{place}: write KEY or LABEL: KEY, where a key is up to {LONGEST_KEY} ASCII characters with no spaces"
            )
        };
        Ok(Key { value: value.ok_or_else(invalid)?, label: label.into() })
    };
    let keys = entries
        .map(str::trim)
        .zip(1..)
        .filter(|(entry, _)| !entry.is_empty())
        .map(key)
        .collect::<Result<Vec<_>, String>>()?;
    if keys.is_empty() { Err(format!("{source} is set but holds no key")) } else { Ok(keys) }
}

fn offered_keys(headers: &HeaderMap) -> impl Iterator<Item = &str> {
    let text = |name: HeaderName| headers.get(name).and_then(|value| value.to_str().ok());
    let bearer = text(header::AUTHORIZATION)
        .and_then(|value| value.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
    [bearer.map(|(_, key)| key), text(HEADER)].into_iter().flatten()
}

pub async fn guard(State(keys): State<Arc<Keys>>, request: Request, next: Next) -> Response {
    if !request.uri().path().starts_with("/v1") {
        return next.run(request).await;
    }
    let label = offered_keys(request.headers()).find_map(|key| keys.label(key));
    if let Some(label) = label {
        Trail::of(request.extensions()).note_key(label);
        return next.run(request).await;
    }
    let problem = Kind::Unauthorized.because("send a valid key as \"Authorization: Bearer KEY\" or \"X-API-Key: KEY\"");
    ([(header::WWW_AUTHENTICATE, "Bearer")], problem).into_response()
}
