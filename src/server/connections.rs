//! Accepts connections, closes them politely, and lets them finish when it is time to stop.

use std::convert::Infallible;
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::http::{HeaderValue, Request, header};
use axum::response::Response;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore, watch};
use tokio::time::timeout_at;

use super::observed::{Ending, observed};
use super::probes::Status;
use super::socket::{Phase, Socket};
use crate::api::body::Pace;

/// The most that a connection buffers, and so the largest request line and headers.
const BUFFER_BYTES: usize = 32 << 10;
/// The longest that the rest of a refused body is read.
const LONGEST_LINGER: Duration = Duration::from_secs(600);

#[derive(Clone, Copy)]
pub struct Limits {
    pub connections: usize,
    /// For a request's headers.
    pub read_timeout: Duration,
    /// Between requests.
    pub idle_timeout: Duration,
}

/// What all connections share.
struct Host {
    app: Router,
    limits: Limits,
    /// Told when a client has to wait for a connection.
    crowded: Notify,
}

/// Ends when no more connections should be accepted. Listens for signals from the moment it is called.
pub fn stop_signal(status: Arc<Status>, drain_delay: Duration) -> io::Result<impl Future<Output = ()>> {
    let terminated = terminated()?;
    Ok(async move {
        let delay = if terminated.await { drain_delay } else { Duration::ZERO };
        status.start_draining();
        tracing::info!("stopping once the work in flight is done");
        tokio::time::sleep(delay).await;
    })
}

/// Ends at SIGTERM with true, or at Ctrl-C with false.
pub fn terminated() -> io::Result<impl Future<Output = bool>> {
    #[cfg(unix)]
    let mut terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
    #[cfg(windows)]
    let mut terminate = tokio::signal::windows::ctrl_shutdown()?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => true,
            _ = tokio::signal::ctrl_c() => false,
        }
    })
}

/// `axum::serve` would do, but for the limits and the lingering close.
pub async fn serve(listener: TcpListener, app: Router, limits: Limits, stop: impl Future<Output = ()>) {
    let (stopping, watcher) = watch::channel(());
    let host = Arc::new(Host { app, limits, crowded: Notify::new() });
    let places = Arc::new(Semaphore::new(limits.connections));
    let accept = async move {
        loop {
            match listener.accept().await {
                Ok((stream, _)) => {
                    let place = host.place_among(&places).await;
                    tokio::spawn(host.clone().converse(stream, place, watcher.clone()));
                }
                Err(error) => {
                    // Most likely out of file handles, some of which idle connections hold.
                    tracing::warn!(%error, "cannot accept a connection");
                    host.crowded.notify_waiters();
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
            }
        }
    };
    tokio::select! {
        () = stop => {}
        () = accept => {}
    }
    stopping.send_replace(());
    tokio::select! {
        () = stopping.closed() => {}
        _ = tokio::signal::ctrl_c() => {}
    }
}

impl Host {
    async fn place_among(&self, places: &Arc<Semaphore>) -> OwnedSemaphorePermit {
        loop {
            if places.available_permits() == 0 {
                self.crowded.notify_waiters();
            }
            if let Ok(Ok(place)) =
                tokio::time::timeout(Duration::from_millis(100), places.clone().acquire_owned()).await
            {
                return place;
            }
        }
    }

    async fn converse(
        self: Arc<Self>,
        mut stream: TcpStream,
        place: OwnedSemaphorePermit,
        mut stopping: watch::Receiver<()>,
    ) {
        // Every error here means that the client has gone, and there is nobody to tell.
        let _ = stream.set_nodelay(true);
        let (phase, has_unread_body) = (Arc::new(Phase::default()), Arc::new(AtomicBool::new(false)));
        let outcome = {
            let socket = TokioIo::new(Socket::new(&mut stream, phase.clone(), self.limits.read_timeout));
            let service =
                service_fn(|request| answer(self.app.clone(), request, phase.clone(), has_unread_body.clone()));
            let mut builder = http1::Builder::new();
            // hyper's timeout runs from the end of the previous answer. The socket's runs from a request's first byte.
            builder.timer(TokioTimer::new()).header_read_timeout(self.limits.idle_timeout).max_buf_size(BUFFER_BYTES);
            let mut connection = pin!(builder.serve_connection(socket, service));
            loop {
                tokio::select! {
                    outcome = &mut connection => break outcome,
                    // Closing a connection whose request is on its way would lose that request.
                    () = self.crowded.notified() => if phase.awaits_headers() { continue },
                    _ = stopping.changed() => {}
                }
                connection.as_mut().graceful_shutdown();
                break connection.await;
            }
        };
        drop((stopping, place));
        if has_unread_body.load(Relaxed) || outcome.is_err_and(|error| error.is_parse()) {
            let _ = tokio::time::timeout(LONGEST_LINGER, linger(stream, self.limits.read_timeout)).await;
        }
    }
}

/// An answer that leaves part of the request's body unread ends the connection, and has to say so.
async fn answer(
    app: Router,
    request: Request<Incoming>,
    phase: Arc<Phase>,
    has_unread_body: Arc<AtomicBool>,
) -> Result<Response, Infallible> {
    phase.headers_received();
    has_unread_body.store(!request.body().is_end_stream(), Relaxed);
    let flag = has_unread_body.clone();
    let request =
        request.map(|body| observed(Body::new(body), move |ending| flag.store(ending != Ending::Complete, Relaxed)));
    let mut response = TowerToHyperService::new(app).call(request).await?;
    if has_unread_body.load(Relaxed) {
        response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    phase.answered();
    Ok(response)
}

/// Reads on for as long as the client keeps sending. Closing on unread data resets the connection, and many clients
/// look for an answer only when they have sent all.
async fn linger(mut stream: TcpStream, read_timeout: Duration) {
    let _ = stream.shutdown().await;
    let (mut pace, mut buffer) = (Pace::new(read_timeout), vec![0; 8 << 10]);
    while let Ok(Ok(length @ 1..)) = timeout_at(pace.deadline(), stream.read(&mut buffer)).await {
        pace.credit(length);
        // A fast sender always has more ready, and other requests need this thread.
        tokio::task::yield_now().await;
    }
}
