//! JSON as people edit it and as loose programs write it.

use std::borrow::Cow;

use serde::de::DeserializeOwned;

/// Reads strict JSON as it is, and otherwise what [`tidied`] makes of it.
pub(crate) fn read<T: DeserializeOwned>(text: &str) -> serde_json::Result<T> {
    serde_json::from_str(text).or_else(|_| serde_json::from_str(&tidied(text)))
}

/// The text without comments and trailing commas, with numbers taken out of their quotes, and with `2.0` as `2`.
/// Every line keeps its number. A value under the key `name` stays text.
pub(super) fn tidied(text: &str) -> String {
    let mut tokens: Vec<Cow<str>> = Vec::new();
    // The positions of the last two tokens that are not blank.
    let (mut rest, mut last, mut before_last) = (text, None::<usize>, None::<usize>);
    while !rest.is_empty() {
        let token;
        (token, rest) = rest.split_at(token_length(rest));
        if token.starts_with("//")
            || token.starts_with("/*")
            || token.starts_with(|first: char| first.is_whitespace() || first == '#')
        {
            tokens.push(format!(" {}", "\n".repeat(token.matches('\n').count())).into());
            continue;
        }
        if let Some(comma) = last.filter(|&last| matches!(token, "]" | "}") && tokens[last] == ",") {
            tokens[comma] = "".into();
        }
        let is_name =
            rest.trim_start().starts_with(':') || before_last.is_some_and(|key| tokens[key] == "\"name\"");
        let number =
            token.trim_matches('"').parse::<f64>().ok().filter(|number| number.is_finite() && !is_name);
        (before_last, last) = (last, Some(tokens.len()));
        tokens.push(number.map_or(token.into(), |number| number.to_string().into()));
    }
    tokens.concat()
}

/// The length of the string, comment, word or single character that the text starts with.
fn token_length(text: &str) -> usize {
    let is_in_word =
        |character: char| character.is_ascii_alphanumeric() || matches!(character, '.' | '-' | '+');
    let end = match text.chars().next() {
        Some('"') => {
            let mut is_escaped = false;
            let closes = |character: char| {
                let closes = character == '"' && !is_escaped;
                is_escaped = character == '\\' && !is_escaped;
                closes
            };
            text[1..].find(closes).map(|quote| quote + 2)
        }
        _ if text.starts_with("/*") => text.find("*/").map(|end| end + 2),
        _ if text.starts_with("//") || text.starts_with('#') => text.find('\n'),
        Some(first) if is_in_word(first) => text.find(|next| !is_in_word(next)),
        first => first.map(char::len_utf8),
    };
    end.unwrap_or(text.len())
}
