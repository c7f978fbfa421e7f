//! The checkpoint's file: a line with its format, a line with the SHA-256 of the rest, and CBOR, which keeps every bit of a number.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::identity::sha256;
use crate::error::{Error, Result};

/// Format 2 adds to format 1 the state of plugins and of registered strategies. What it adds has defaults, so one reader takes both.
const FORMAT: u32 = 2;
const HEADING: &str = "gridbazaar checkpoint, format ";

pub(super) fn encode(content: &impl Serialize) -> Result<Vec<u8>> {
    let mut body = Vec::new();
    ciborium::into_writer(content, &mut body).map_err(Error::failure)?;
    Ok([format!("{HEADING}{FORMAT}\n{}\n", sha256(&body)).into_bytes(), body].concat())
}

/// The fault ends with what to do.
pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let damaged = || "the checkpoint is damaged; put back a whole one".to_owned();
    let [heading, hash, body] = bytes.splitn(3, |&byte| byte == b'\n').collect::<Vec<_>>()[..] else {
        return Err(damaged());
    };
    match str::from_utf8(heading).ok().and_then(|heading| heading.strip_prefix(HEADING)?.parse::<u32>().ok())
    {
        Some(1..=FORMAT) if hash == sha256(body).as_bytes() => {
            ciborium::from_reader(body).map_err(|_| damaged())
        }
        Some(format) if format > FORMAT => Err(format!(
            "the checkpoint has format {format}, and this version of gridbazaar reads formats up to {FORMAT}; upgrade it"
        )),
        _ => Err(damaged()),
    }
}
