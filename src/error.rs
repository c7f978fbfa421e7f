//! What can go wrong, and where in the user's input it did.

use std::fmt;
use std::path::Path;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Its text says where, what, and what was expected.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    bad_input: bool,
}

impl Error {
    /// Whether the input was at fault, rather than the machine or the program.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }

    /// An error that blames the input, for a plugin to return. Say where, what, and what was expected.
    pub fn input(message: impl fmt::Display) -> Self {
        Self { message: message.to_string(), bad_input: true }
    }

    pub(crate) fn failure(message: impl fmt::Display) -> Self {
        Self { message: message.to_string(), bad_input: false }
    }

    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::failure(format_args!("{}: cannot write: {cause}", path.display()))
    }

    /// Puts where or when it happened in front of the message.
    pub(crate) fn within(self, context: impl fmt::Display) -> Self {
        Self { message: format!("{context}: {}", self.message), ..self }
    }
}

/// A file or a command-line option, and a line in it if there is one.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    source: std::sync::Arc<str>,
    line: Option<usize>,
}

impl Place {
    pub(crate) fn new(source: impl fmt::Display) -> Self {
        Self { source: source.to_string().into(), line: None }
    }

    pub(crate) fn line(&self, line: usize) -> Self {
        Self { source: self.source.clone(), line: Some(line) }
    }

    pub(crate) fn error(&self, message: impl fmt::Display) -> Error {
        Error::input(message).within(self)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}", self.source),
            None => f.write_str(&self.source),
        }
    }
}

/// The end of a message about a name that is not among `known`: the nearest one, or the choices.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    /// Below this similarity a guess misleads more than it helps.
    const ALIKE: f64 = 0.8;
    const MOST_LISTED: usize = 20;

    let known: Vec<&str> = known.into_iter().collect();
    let similarity = |other: &str| strsim::jaro_winkler(&name.to_lowercase(), &other.to_lowercase());
    let nearest = known.iter().rev().max_by(|a, b| similarity(a).total_cmp(&similarity(b)));
    match nearest {
        None => "there are none".to_owned(),
        Some(nearest) if similarity(nearest) >= ALIKE => format!("did you mean \"{nearest}\"?"),
        Some(only) if known.len() == 1 => format!("expected \"{only}\""),
        Some(_) => format!("expected one of {}", listing(&known, MOST_LISTED)),
    }
}

/// The first `most` items, joined by commas, and a count of the rest.
pub(crate) fn listing(items: &[impl fmt::Display], most: usize) -> String {
    let shown: Vec<String> = items.iter().take(most).map(ToString::to_string).collect();
    match items.len().saturating_sub(most) {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}
