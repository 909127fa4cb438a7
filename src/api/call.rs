//! The path of a JSON request: read the body, then parse, check, compute and serialise on the pool.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{FromRequest, Request};
use axum::http::HeaderMap;

use super::media::{self, MediaTypes};
use super::{Service, body};
use crate::requests::context::Context;
use crate::requests::reply::Reply;
use crate::requests::schema::{self, Input};

pub struct Call {
    pub service: Arc<Service>,
    pub headers: HeaderMap,
    pub body: Body,
}

impl FromRequest<Arc<Service>> for Call {
    type Rejection = Infallible;

    async fn from_request(request: Request, service: &Arc<Service>) -> Result<Self, Infallible> {
        let (head, body) = request.into_parts();
        Ok(Self { service: service.clone(), headers: head.headers, body })
    }
}

impl Call {
    pub fn media(&self) -> MediaTypes<'_> {
        MediaTypes(&self.headers)
    }

    pub async fn json<R: Input>(self, respond: fn(R, &mut Context) -> Reply) -> Reply {
        if !self.media().is_sent(media::JSON) {
            return Err(self.media().wrong(media::JSON));
        }
        let wants_chart = self.media().prefers(media::SVG);
        let held = body::read(self.body, body::MOST_JSON_BYTES, &self.service).await?;
        let service = self.service.clone();
        let job = move || {
            let held = held;
            let request = schema::read(schema::parse(&held.bytes)?)?;
            respond(request, &mut Context { wants_chart, ..Context::new(&service.bases) })
        };
        self.service.pool.run(job).await?
    }
}
