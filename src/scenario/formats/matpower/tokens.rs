//! The words of a MATLAB file, without its comments and line continuations.

use crate::error::{Place, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Word<'a> {
    Number(f64),
    Name(&'a str),
    Text(&'a str),
    Symbol(char),
    LineEnd,
    FileEnd,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub word: Word<'a>,
    pub line: usize,
    /// Inside brackets a space tells `1 -2`, two numbers, from `1-2`.
    pub after_space: bool,
}

pub(super) fn tokenise<'a>(text: &'a str, file: &Place) -> Result<Vec<Token<'a>>> {
    let mut tokens: Vec<Token> = Vec::new();
    let (mut comment_depth, mut line) = (0_usize, 0);
    for content in text.lines() {
        line += 1;
        match content.trim() {
            "%{" => comment_depth += 1,
            "%}" => comment_depth = comment_depth.saturating_sub(1),
            _ if comment_depth > 0 => {}
            _ => tokenise_line(content, line, &mut tokens).map_err(|fault| file.line(line).error(fault))?,
        }
    }
    tokens.push(Token { word: Word::FileEnd, line, after_space: true });
    Ok(tokens)
}

fn tokenise_line<'a>(mut rest: &'a str, line: usize, tokens: &mut Vec<Token<'a>>) -> Result<(), String> {
    let mut after_space = true;
    loop {
        after_space |= rest.starts_with(char::is_whitespace);
        rest = rest.trim_start();
        if rest.starts_with("...") {
            return Ok(());
        }
        let Some(first) = rest.chars().next().filter(|first| !matches!(first, '%' | '#')) else {
            tokens.push(Token { word: Word::LineEnd, line, after_space });
            return Ok(());
        };
        let follows_value = !after_space
            && tokens
                .last()
                .is_some_and(|token| !matches!(token.word, Word::Symbol(symbol) if !")]}".contains(symbol)));
        let (word, length) = if first.is_ascii_digit()
            || (first == '.' && rest[1..].starts_with(|next: char| next.is_ascii_digit()))
        {
            let length = number_length(rest);
            let number = rest[..length].parse().or_else(|_| rest[..length].replace(['d', 'D'], "e").parse());
            (Word::Number(number.map_err(|_| format!("\"{}\" is not a number", &rest[..length]))?), length)
        } else if first.is_ascii_alphabetic() {
            let length =
                rest.find(|next: char| !next.is_ascii_alphanumeric() && next != '_').unwrap_or(rest.len());
            (Word::Name(&rest[..length]), length)
        } else if first == '"' || (first == '\'' && !follows_value) {
            let length = text_length(rest, first).ok_or("the quotation is not closed")?;
            (Word::Text(&rest[1..length - 1]), length)
        } else {
            (Word::Symbol(first), first.len_utf8())
        };
        tokens.push(Token { word, line, after_space });
        (rest, after_space) = (&rest[length..], false);
    }
}

/// Takes in any letters that stick to the number, so that `1O0` is refused whole.
fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let belongs = |index: usize| match bytes[index] {
        b'+' | b'-' => matches!(bytes[index - 1], b'e' | b'E' | b'd' | b'D'),
        b'.' => !bytes[index..].starts_with(b"..."),
        other => other.is_ascii_alphanumeric(),
    };
    (1..bytes.len()).find(|&index| !belongs(index)).unwrap_or(bytes.len())
}

/// With both quotes. A doubled quote stands for itself.
fn text_length(text: &str, quote: char) -> Option<usize> {
    let mut end = 0;
    loop {
        end += 1 + text[end + 1..].find(quote)? + 1;
        if !text[end..].starts_with(quote) {
            return Some(end);
        }
    }
}
