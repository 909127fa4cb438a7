//! The path of a JSON request: read the body, then parse, check, compute and serialise on the pool.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{FromRequest, Request};
use axum::http::{HeaderMap, Uri};

use super::media::{self, MediaTypes};
use super::trail::{self, Trail};
use super::{Service, body, charts};
use crate::requests::bases::Bases;
use crate::requests::context::Context;
use crate::requests::problem::Problem;
use crate::requests::reply::{Charting, Reply};
use crate::requests::schema::{self, Input};

pub struct Call {
    pub service: Arc<Service>,
    pub uri: Uri,
    pub headers: HeaderMap,
    pub body: Body,
    pub trail: Arc<Trail>,
}

impl FromRequest<Arc<Service>> for Call {
    type Rejection = Infallible;

    async fn from_request(request: Request, service: &Arc<Service>) -> Result<Self, Infallible> {
        let (head, body) = request.into_parts();
        Ok(Self {
            service: service.clone(),
            uri: head.uri,
            headers: head.headers,
            body,
            trail: Trail::of(&head.extensions),
        })
    }
}

impl Call {
    pub fn media(&self) -> MediaTypes<'_> {
        MediaTypes(&self.headers)
    }

    pub fn charting(&self) -> Result<Charting, Problem> {
        charts::wanted(&self.media(), self.uri.query().unwrap_or(""))
    }

    pub async fn json<R: Input>(self, respond: fn(R, &mut Context) -> Reply) -> Reply {
        if !self.media().is_sent(media::JSON) {
            return Err(self.media().wrong(media::JSON));
        }
        let charting = self.charting()?;
        self.with_json_body(move |bytes, bases| {
            respond(schema::read(schema::parse(bytes)?)?, &mut Context { charting, ..Context::new(bases) })
        })
        .await
    }

    /// Reads the body within the limit for JSON, and has the pool do `work` on it.
    pub async fn with_json_body<T: Send + 'static>(
        self,
        work: impl Fn(&[u8], &Arc<Bases>) -> Result<T, Problem> + Send + Sync + 'static,
    ) -> Result<T, Problem> {
        let held = body::read(self.body, body::MOST_JSON_BYTES, &self.service).await?;
        let (lane, bases) = (held.lane(), self.service.bases.clone());
        let job = move || {
            self.trail.note_request(|| trail::digest(held.as_ref()));
            work(held.as_ref(), &bases)
        };
        self.service.pool.run(lane, job).await?
    }
}
