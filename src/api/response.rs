//! Answers and problems as HTTP responses.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::media;
use crate::requests::problem::{self, Problem};
use crate::requests::reply::Rendered;

impl IntoResponse for Rendered {
    fn into_response(self) -> Response {
        match self {
            Self::Json(bytes) => ([(header::CONTENT_TYPE, media::JSON)], bytes).into_response(),
            Self::Svg(svg) => {
                ([(header::CONTENT_TYPE, media::SVG), (header::CONTENT_SECURITY_POLICY, "default-src 'none'")], svg)
                    .into_response()
            }
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let body = serde_json::to_vec(&self).unwrap_or_default();
        let mut response = (status, [(header::CONTENT_TYPE, problem::MEDIA_TYPE)], body).into_response();
        if status == StatusCode::SERVICE_UNAVAILABLE {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("1"));
        }
        response
    }
}
