//! Bytes to text, for every kind of file: its encoding and its line ends.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use unicode_normalization::UnicodeNormalization;

use crate::error::{Place, Result};

/// Text with `\n` line ends, and with each accent as one character.
pub(crate) struct Decoded {
    pub text: String,
    /// The legacy code page that was taken for it, which nothing in a file marks.
    pub guessed: Option<&'static str>,
}

/// What to do with bytes that are not valid in the file's encoding.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stray {
    Refuse,
    /// For files whose only free text is comments.
    Replace,
}

/// UTF-16 without a mark shows in the zero byte of each ASCII letter.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(64);
    let is_zero = |side: usize| {
        2 * pairs().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count() > pairs().count()
    };
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(side, _)| is_zero(side)).map(|(_, encoding)| encoding)
}

/// Whether it has more characters that only UTF-8 would give than bytes that it would not.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let counts = bytes.utf8_chunks().map(|chunk| {
        (chunk.valid().chars().filter(|character| !character.is_ascii()).count(), chunk.invalid().len())
    });
    let (valid, invalid) = counts.fold((0, 0), |sum, counts| (sum.0 + counts.0, sum.1 + counts.1));
    valid >= invalid
}

/// A byte-order mark comes first, then what is `declared`, then UTF-8, and last the likeliest legacy code page.
pub(crate) fn decode(
    bytes: &[u8],
    file: &Place,
    declared: Option<&'static Encoding>,
    stray: Stray,
) -> Result<Decoded> {
    let known = declared.or_else(|| unmarked_utf16(bytes)).or_else(|| is_mostly_utf8(bytes).then_some(UTF_8));
    let marked = Encoding::for_bom(bytes).or(known.map(|encoding| (encoding, 0)));
    let (encoding, mark) = marked.unwrap_or_else(|| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        (detector.guess(None, Utf8Detection::Deny), 0)
    });
    let (text, has_strays) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // Some old programs end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    let line = |offset: usize| file.line(Lines::of(&text).at(offset));
    if let Some(offset) = text.find('\0') {
        return Err(
            line(offset).error("there is a zero byte here, so this is not text; save the file as UTF-8")
        );
    }
    if let Some(offset) =
        text.find(char::REPLACEMENT_CHARACTER).filter(|_| has_strays && stray == Stray::Refuse)
    {
        return Err(line(offset).error(format_args!(
            "there is a byte here that is not {}, unlike the rest; save the file as UTF-8",
            encoding.name()
        )));
    }
    Ok(Decoded { text: composed(unfenced(text)), guessed: marked.is_none().then(|| encoding.name()) })
}

/// Text that is copied from a chat or a Markdown page may keep the lines of backticks around it. They become blank lines.
fn unfenced(text: String) -> String {
    let inside =
        text.strip_prefix("```").and_then(|rest| rest[rest.find('\n')?..].trim_end().strip_suffix("```"));
    inside.map(str::to_owned).unwrap_or(text)
}

/// Makes plain the no-break spaces that pasting leaves in the syntax of TOML or YAML. Those after a line's first quote stay.
pub(super) fn with_plain_spaces(text: &str) -> String {
    let plain = |line: &str| {
        let (syntax, rest) = line.split_at(line.find(['"', '\'']).unwrap_or(line.len()));
        syntax.replace(['\u{a0}', '\u{202f}'], " ") + rest
    };
    text.split_inclusive('\n').map(plain).collect()
}

/// macOS writes an accent as a character of its own, and names would not match.
pub(super) fn composed(text: String) -> String {
    if text.is_ascii() { text } else { text.nfc().collect() }
}

/// Finds the line of a byte of a text.
pub(super) struct Lines(Vec<usize>);

impl Lines {
    pub(super) fn of(text: &str) -> Self {
        Self(text.match_indices('\n').map(|(offset, _)| offset).collect())
    }

    pub(super) fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|&end| end < offset) + 1
    }
}
