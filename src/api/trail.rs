//! What an auditor needs in order to tie an answer to its request, gathered while the request is served.

use std::sync::{Arc, OnceLock};

use axum::http::Extensions;
use sha2::{Digest, Sha256};

#[derive(Default)]
pub struct Trail {
    key_label: OnceLock<String>,
    request_digest: OnceLock<String>,
}

impl Trail {
    /// The trail that the server attached to a request.
    pub fn of(extensions: &Extensions) -> Arc<Self> {
        extensions.get().cloned().unwrap_or_default()
    }

    pub fn note_key(&self, label: &str) {
        self.key_label.get_or_init(|| label.into());
    }

    pub fn note_request(&self, digest: impl FnOnce() -> String) {
        self.request_digest.get_or_init(digest);
    }

    pub fn key_label(&self) -> Option<&str> {
        self.key_label.get().map(String::as_str)
    }

    pub fn request_digest(&self) -> Option<&str> {
        self.request_digest.get().map(String::as_str)
    }
}

/// SHA-256, as `sha256sum` prints it.
pub fn digest(bytes: &[u8]) -> String {
    hexadecimal(Sha256::new_with_prefix(bytes))
}

fn hexadecimal(hash: Sha256) -> String {
    let digits = hash.finalize().into_iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}

/// The digest of an upload is that of a list with a line `DIGEST  NAME` for each part. Unlike the body itself, the list
/// does not depend on the client's random boundary, so it can be made again from the files.
#[derive(Default)]
pub struct FormDigest {
    list: Sha256,
    part: Sha256,
}

impl FormDigest {
    pub fn update(&mut self, bytes: &[u8]) {
        self.part.update(bytes);
    }

    pub fn end_part(&mut self, name: &str) {
        self.list.update(format!("{}  {name}\n", hexadecimal(std::mem::take(&mut self.part))));
    }

    pub fn finish(self) -> String {
        hexadecimal(self.list)
    }
}
