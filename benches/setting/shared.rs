//! The reference folder.

use std::path::PathBuf;

pub fn shared() -> PathBuf {
    std::env::var_os("GRIDBAZAAR_SHARED").map_or(PathBuf::from("../shared"), PathBuf::from)
}
