//! A body that reports how it ended.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use axum::body::{Body, Bytes, HttpBody};
use http_body::{Frame, SizeHint};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ending {
    Complete,
    Failed,
    /// Its reader let go of it before the end.
    Dropped,
}

struct Observed<F: FnOnce(Ending)> {
    body: Body,
    report: Option<F>,
}

/// `body` unchanged, except that `report` is called once.
pub fn observed(body: Body, report: impl FnOnce(Ending) + Send + Unpin + 'static) -> Body {
    Body::new(Observed { body, report: Some(report) })
}

impl<F: FnOnce(Ending)> Observed<F> {
    fn end(&mut self, ending: Ending) {
        if let Some(report) = self.report.take() {
            report(ending);
        }
    }
}

impl<F: FnOnce(Ending) + Unpin> HttpBody for Observed<F> {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        match frame {
            None => self.end(Ending::Complete),
            Some(Err(_)) => self.end(Ending::Failed),
            Some(Ok(_)) => {}
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl<F: FnOnce(Ending)> Drop for Observed<F> {
    fn drop(&mut self) {
        self.end(if self.body.is_end_stream() { Ending::Complete } else { Ending::Dropped });
    }
}
