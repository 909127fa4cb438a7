//! The path of every request: read the body, then parse, check, compute and serialise on the pool.

use std::convert::Infallible;
use std::io;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{FromRequest, Request};
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::bases::Bases;
use super::problem::{Kind, Problem};
use super::schema::{self, Input};
use super::wire::Warning;
use super::{Service, body};
use crate::chart::Chart;
use crate::notice::{Outcome, Refusal, Warnings};

pub const SVG: &str = "image/svg+xml";

pub type Reply = Result<Response, Problem>;

pub struct Call {
    pub service: Arc<Service>,
    pub headers: HeaderMap,
    pub body: Body,
}

/// What a route's computation has besides its request.
pub struct Context<'a> {
    pub bases: &'a Bases,
    pub warnings: Warnings,
    /// Whether the client would rather have a chart, where the route has one.
    pub wants_chart: bool,
}

impl<'a> Context<'a> {
    pub fn new(bases: &'a Bases) -> Self {
        Self { bases, warnings: Warnings::default(), wants_chart: false }
    }

    pub fn json_or_chart(&self, answer: &impl Serialize, chart: impl FnOnce() -> Chart) -> Reply {
        // An answer that cannot be written, for a figure that is not finite, must not be drawn either.
        let json = json_response(answer)?;
        if !self.wants_chart {
            return Ok(json);
        }
        let svg =
            chart().svg().map_err(|cause| Kind::Internal.because(format!("the chart cannot be drawn: {cause}")))?;
        Ok(([(header::CONTENT_TYPE, SVG), (header::CONTENT_SECURITY_POLICY, "default-src 'none'")], svg)
            .into_response())
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings).into_vec().into_iter().map(Warning::from).collect()
    }
}

impl FromRequest<Arc<Service>> for Call {
    type Rejection = Infallible;

    async fn from_request(request: Request, service: &Arc<Service>) -> Result<Self, Infallible> {
        let (head, body) = request.into_parts();
        Ok(Self { service: service.clone(), headers: head.headers, body })
    }
}

impl Call {
    pub fn content_type(&self) -> &str {
        self.headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or("")
    }

    pub fn has_media_type(&self, wanted: &str) -> bool {
        self.content_type().split(';').next().is_some_and(|given| given.trim().eq_ignore_ascii_case(wanted))
    }

    /// Whether the Accept header ranks `media_type` above JSON, which is the default.
    pub fn prefers(&self, media_type: &str) -> bool {
        let offers = self
            .headers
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

    pub fn wrong_media_type(&self, wanted: &str) -> Problem {
        Kind::WrongMediaType
            .because(format!("the Content-Type is {:?}, but this route takes {wanted}", self.content_type()))
    }

    /// Answers a JSON request with JSON.
    pub async fn json<R: Input, A: Serialize + 'static>(self, answer: fn(R, &mut Context) -> Outcome<A>) -> Reply {
        self.with_json(move |request, context| json_response(&answer(request, context)?)).await
    }

    pub async fn with_json<R: Input>(self, respond: impl FnOnce(R, &mut Context) -> Reply + Send + 'static) -> Reply {
        if !self.has_media_type("application/json") {
            return Err(self.wrong_media_type("application/json"));
        }
        let wants_chart = self.prefers(SVG);
        let held = body::read(self.body, body::MOST_JSON_BYTES, &self.service).await?;
        let service = self.service.clone();
        let job = move || {
            let held = held;
            respond(
                schema::read(schema::parse(&held.bytes)?)?,
                &mut Context { wants_chart, ..Context::new(&service.bases) },
            )
        };
        self.service.pool.run(job).await?
    }
}

pub fn json_response(answer: &impl Serialize) -> Reply {
    let mut bytes = Vec::with_capacity(1024);
    write_json(&mut bytes, answer)?;
    Ok(([(header::CONTENT_TYPE, "application/json")], bytes).into_response())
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
    use crate::api::wire::Nullable;

    #[test]
    fn a_number_that_is_not_finite_is_refused_but_a_meant_null_is_written() {
        let mut bytes = Vec::new();
        assert!(write_json(&mut bytes, &[1.0, f64::NAN]).is_err());
        assert!(write_json(&mut bytes, &Nullable(Some(f64::INFINITY))).is_err());
        write_json(&mut bytes, &[Nullable(Some(1.5)), Nullable(None)]).unwrap();
        assert_eq!(bytes, b"[1.5,null]");
    }
}
