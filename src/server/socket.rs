//! A socket that gives up on a client which is slow to send its headers, or has stopped reading.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Instant, Sleep, sleep};

/// A client may read nothing for this many times the read timeout.
const STALL_FACTOR: u32 = 3;

/// How far a connection has got with its current request. A new connection counts as receiving headers.
#[derive(Default)]
pub struct Phase(AtomicU8);

impl Phase {
    const HEADERS: u8 = 0;
    const ANSWERING: u8 = 1;
    const IDLE: u8 = 2;

    pub fn headers_received(&self) {
        self.0.store(Self::ANSWERING, Relaxed);
    }

    pub fn answered(&self) {
        self.0.store(Self::IDLE, Relaxed);
    }

    pub fn awaits_headers(&self) -> bool {
        self.0.load(Relaxed) == Self::HEADERS
    }

    /// Whether bytes that arrive now start a request.
    fn bytes_arrived(&self) -> bool {
        self.0.compare_exchange(Self::IDLE, Self::HEADERS, Relaxed, Relaxed).is_ok()
    }
}

pub struct Socket<'a> {
    stream: &'a mut TcpStream,
    phase: Arc<Phase>,
    read_timeout: Duration,
    headers_due: Pin<Box<Sleep>>,
    /// Set while the client takes none of what is written.
    stall_ends: Option<Pin<Box<Sleep>>>,
}

impl<'a> Socket<'a> {
    pub fn new(stream: &'a mut TcpStream, phase: Arc<Phase>, read_timeout: Duration) -> Self {
        Self { stream, phase, read_timeout, headers_due: Box::pin(sleep(read_timeout)), stall_ends: None }
    }
}

impl AsyncRead for Socket<'_> {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let read = Pin::new(&mut *self.stream).poll_read(context, buffer);
        if read.is_ready() && self.phase.bytes_arrived() {
            let due = Instant::now() + self.read_timeout;
            self.headers_due.as_mut().reset(due);
        } else if read.is_pending() && self.phase.awaits_headers() {
            ready!(self.headers_due.as_mut().poll(context));
            return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
        }
        read
    }
}

impl AsyncWrite for Socket<'_> {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        parts: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut *self.stream).poll_write_vectored(context, parts);
        if written.is_ready() {
            self.stall_ends = None;
            return written;
        }
        let patience = STALL_FACTOR * self.read_timeout;
        ready!(self.stall_ends.get_or_insert_with(|| Box::pin(sleep(patience))).as_mut().poll(context));
        // A reset frees what the system still holds for the client, and cannot be taken for the answer's end.
        Poll::Ready(self.stream.set_zero_linger().and(Err(io::ErrorKind::TimedOut.into())))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_shutdown(context)
    }
}
