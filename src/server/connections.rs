//! Accepts connections, and lets them finish when it is time to stop.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

use super::Status;

/// How long to read on after answering a request whose body was refused.
const LINGER: Duration = Duration::from_secs(5);

/// Ends when no more connections should be accepted. Listens for signals from the moment it is called.
pub fn stop_signal(status: Arc<Status>, drain_delay: Duration) -> io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    let mut terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
    #[cfg(windows)]
    let mut terminate = tokio::signal::windows::ctrl_shutdown()?;
    Ok(async move {
        let delay = tokio::select! {
            _ = terminate.recv() => drain_delay,
            _ = tokio::signal::ctrl_c() => Duration::ZERO,
        };
        status.start_draining();
        tracing::info!("stopping once the work in flight is done");
        tokio::time::sleep(delay).await;
    })
}

/// `axum::serve` would do, but for the timeout on headers and the lingering close.
pub async fn serve(listener: TcpListener, app: Router, read_timeout: Duration, stop: impl Future<Output = ()>) {
    let (stopping, watcher) = watch::channel(());
    let mut stop = pin!(stop);
    loop {
        tokio::select! {
            () = &mut stop => break,
            accepted = listener.accept() => match accepted {
                Ok((stream, _)) => drop(tokio::spawn(converse(stream, app.clone(), read_timeout, watcher.clone()))),
                Err(error) => {
                    // Most likely out of file handles, which only time can cure.
                    tracing::warn!(%error, "cannot accept a connection");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
            },
        }
    }
    drop((listener, watcher));
    stopping.send_replace(());
    tokio::select! {
        () = stopping.closed() => {}
        _ = tokio::signal::ctrl_c() => {}
    }
}

async fn converse(mut stream: TcpStream, app: Router, read_timeout: Duration, mut stopping: watch::Receiver<()>) {
    // Every error here means that the client has gone, and there is nobody to tell.
    let _ = stream.set_nodelay(true);
    {
        let mut builder = http1::Builder::new();
        builder.timer(TokioTimer::new()).header_read_timeout(read_timeout);
        let mut connection = pin!(builder.serve_connection(TokioIo::new(&mut stream), TowerToHyperService::new(app)));
        tokio::select! {
            _ = &mut connection => {}
            _ = stopping.changed() => {
                connection.as_mut().graceful_shutdown();
                let _ = connection.await;
            }
        }
    }
    drop(stopping);
    // Closing on unread data resets the connection, and a client still sending would never see its 413.
    let _ = stream.shutdown().await;
    let _ = tokio::time::timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
}
