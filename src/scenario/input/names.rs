//! Names and words as people type them: invisible characters, and differences of case or spacing.

use std::collections::{BTreeMap, BTreeSet};

/// The name with each unusual space, such as a no-break one, made plain, and with invisible characters removed.
/// These come in with text that is pasted from a web page or a PDF.
pub(crate) fn visible(name: &str) -> String {
    let is_invisible = |character: &char| {
        matches!(character, '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}')
    };
    let plain =
        |character: char| if character.is_whitespace() && !character.is_control() { ' ' } else { character };
    name.chars().filter(|character| !is_invisible(character)).map(plain).collect()
}

/// A header or a choice in lower case and without what parts its words, so that `Pay as bid` equals `pay_as_bid`.
pub(crate) fn squeezed(word: &str) -> String {
    let is_separator = |character: char| character.is_whitespace() || matches!(character, '_' | '-' | '–');
    visible(word).to_lowercase().replace(is_separator, "")
}

/// The one of `known` that a word means: itself, or else the only one that differs from it just in case or
/// in what parts its words. If there is neither, the word is returned as it is.
pub(crate) fn spelt_as<'a>(word: &'a str, known: impl IntoIterator<Item = &'a str>) -> &'a str {
    let known: BTreeSet<&str> = known.into_iter().collect();
    if known.contains(word) {
        return word;
    }
    let mut alike = known.into_iter().filter(|own| squeezed(own) == squeezed(word));
    alike.next().filter(|_| alike.next().is_none()).unwrap_or(word)
}

/// For each name that differs from an earlier one only in case or spacing, a warning and the item that came with the name.
/// `kind` is what they name, in the plural.
pub(crate) fn lookalikes<'a, T>(
    kind: &str,
    names: impl IntoIterator<Item = (&'a str, T)>,
) -> Vec<(T, String)> {
    let mut spellings: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    let mut warnings = Vec::new();
    for (name, item) in names {
        let words: Vec<String> = visible(name).to_lowercase().split_whitespace().map(str::to_owned).collect();
        let known = spellings.entry(words.concat()).or_default();
        if known.contains(&name) {
            continue;
        }
        if let Some(first) = known.first() {
            let warning = format!(
                "{first:?} and {name:?} differ only in case or spacing, and are taken as two {kind}; if they are one, spell them alike"
            );
            warnings.push((item, warning));
        }
        known.push(name);
    }
    warnings
}
