//! What all uploads share in reading `multipart/form-data`.

use axum::http::header;
use percent_encoding::percent_decode_str;

use crate::requests::problem::{Kind, Problem};

pub const MOST_PARTS: usize = 100;

pub fn malformed(error: multer::Error) -> Problem {
    let broken =
        |cause: &dyn std::fmt::Display| Kind::Malformed.because(format!("the multipart body is broken: {cause}"));
    match error {
        multer::Error::StreamReadFailed(cause) => match cause.downcast::<Problem>() {
            Ok(problem) => *problem,
            Err(cause) => {
                cause.downcast::<multer::Error>().map_or_else(|cause| broken(&cause), |inner| malformed(*inner))
            }
        },
        other => broken(&other),
    }
}

pub fn too_many_parts() -> Problem {
    Kind::TooLarge.because(format!("the upload has more than {MOST_PARTS} parts"))
}

/// `filename*` (RFC 8187), which .NET and others send for names beyond ASCII, takes precedence over `filename`.
pub fn file_name(part: &multer::Field) -> Option<String> {
    let disposition = part.headers().get(header::CONTENT_DISPOSITION);
    let extended = disposition.and_then(|value| extended_name(&String::from_utf8_lossy(value.as_bytes())));
    extended.or_else(|| part.file_name().map(String::from))
}

fn extended_name(disposition: &str) -> Option<String> {
    let mut is_quoted = false;
    let parameters = disposition.split(|character| {
        is_quoted ^= character == '"';
        character == ';' && !is_quoted
    });
    let (_, value) = parameters
        .filter_map(|parameter| parameter.split_once('='))
        .find(|(name, _)| name.trim().eq_ignore_ascii_case("filename*"))?;
    // The value is CHARSET'LANGUAGE'NAME.
    let mut pieces = value.trim().trim_matches('"').splitn(3, '\'');
    let encoding = encoding_rs::Encoding::for_label(pieces.next()?.as_bytes())?;
    let bytes: Vec<u8> = percent_decode_str(pieces.nth(1)?).collect();
    Some(encoding.decode(&bytes).0.into_owned()).filter(|name| !name.is_empty())
}
