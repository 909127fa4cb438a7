//! Optional API keys, which guard all of /v1.

use std::path::Path;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use subtle::{Choice, ConstantTimeEq};

use crate::requests::problem::Kind;

pub const HEADER: HeaderName = HeaderName::from_static("x-api-key");

const LONGEST_KEY: usize = 256;

/// Padded to one size, so that the time to compare does not even tell a key's length.
type Padded = [u8; LONGEST_KEY];

pub struct Keys(Vec<Padded>);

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

    fn admit(&self, offered: &[u8]) -> bool {
        padded(offered)
            .is_some_and(|offered| self.0.iter().fold(Choice::from(0), |found, key| found | key.ct_eq(&offered)).into())
    }
}

fn parse<'a>(source: &str, entries: impl Iterator<Item = &'a str>) -> Result<Vec<Padded>, String> {
    let key = |(entry, position): (&str, usize)| {
        let invalid =
            || format!("{source}, entry {position}: a key is up to {LONGEST_KEY} ASCII characters with no spaces");
        padded(entry.as_bytes()).filter(|_| entry.bytes().all(|byte| byte.is_ascii_graphic())).ok_or_else(invalid)
    };
    let keys = entries
        .map(str::trim)
        .zip(1..)
        .filter(|(entry, _)| !entry.is_empty())
        .map(key)
        .collect::<Result<Vec<_>, _>>()?;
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
    if !request.uri().path().starts_with("/v1")
        || offered_keys(request.headers()).any(|key| keys.admit(key.trim().as_bytes()))
    {
        return next.run(request).await;
    }
    let problem = Kind::Unauthorized.because("send a valid key as \"Authorization: Bearer KEY\" or \"X-API-Key: KEY\"");
    ([(header::WWW_AUTHENTICATE, "Bearer")], problem).into_response()
}
