//! How a value is written in a table.

use std::io::Write;
use std::sync::Arc;

use crate::units::Market;

/// Nine decimals keep sums of many rows true to a millionth, and hide floating-point dust.
const DECIMALS: u64 = 1_000_000_000;
/// A larger figure has no more decimals to lose, and would only move by its last bit.
const LARGE: f64 = 2e6;

/// The digits of 0 to 999.
static TRIPLES: [[u8; 3]; 1000] = {
    let (mut triples, mut number) = ([[0; 3]; 1000], 0);
    while number < triples.len() {
        triples[number] =
            [b'0' + (number / 100) as u8, b'0' + (number / 10 % 10) as u8, b'0' + (number % 10) as u8];
        number += 1;
    }
    triples
};

pub(crate) fn rounded(value: f64) -> f64 {
    // Adding zero turns -0 into 0.
    if value.abs() > LARGE { value } else { (value * DECIMALS as f64).round() / DECIMALS as f64 + 0.0 }
}

/// Whether a spreadsheet would take it for a formula, once any apostrophes that guard it are gone.
fn needs_guard(text: &str) -> bool {
    text.trim_start_matches('\'').trim_start().starts_with(['=', '+', '-', '@'])
}

/// A cell's text as it was before it was written.
pub(super) fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(text)
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Whole,
    Number,
    Flag,
    Text,
}

/// Rows as CSV.
#[derive(Default)]
pub(crate) struct Line {
    pub(super) text: Vec<u8>,
    /// Where the row in hand starts, and the one before it.
    start: usize,
    last_start: usize,
    /// Where each of its cells ends, from its start.
    ends: Vec<usize>,
}

impl Line {
    #[inline]
    pub(crate) fn push(&mut self, cell: &impl Cell) {
        cell.write(&mut self.text);
        self.text.push(b',');
        self.ends.push(self.text.len() - self.start);
    }

    /// Begins a row with so many cells of the one before it, which must have more.
    #[inline]
    pub(super) fn begin(&mut self, repeated: usize) {
        (self.last_start, self.start) = (self.start, self.text.len());
        self.ends.truncate(repeated);
        if let Some(end) = self.ends.last() {
            self.text.extend_from_within(self.last_start..self.last_start + end);
        }
    }

    pub(super) fn end(&mut self) {
        self.text.last_mut().into_iter().for_each(|comma| *comma = b'\n');
    }
}

pub(crate) trait Cell {
    const KIND: Kind;

    fn write(&self, text: &mut Vec<u8>);

    /// A quick test, which may miss that two cells are equal.
    #[inline]
    fn repeats(&self, before: &Self) -> bool
    where
        Self: PartialEq,
    {
        self == before
    }
}

/// Adds the first `length` bytes. A copy of a known size needs no call and no guess at a branch.
#[inline]
fn add_start<const SIZE: usize>(text: &mut Vec<u8>, bytes: [u8; SIZE], length: usize) {
    let end = text.len() + length;
    text.extend_from_slice(&bytes);
    text.truncate(end);
}

pub(crate) trait Row {
    fn write(&self, line: &mut Line);

    /// Most rows begin like the one before them, and copying those cells is quicker than writing them.
    fn write_after(&self, _before: &Self, line: &mut Line) {
        line.begin(0);
        self.write(line);
    }
}

impl Cell for u32 {
    const KIND: Kind = Kind::Whole;

    #[inline]
    fn write(&self, text: &mut Vec<u8>) {
        let Some(&[a, b, c]) = TRIPLES.get(*self as usize) else {
            return text.extend_from_slice(itoa::Buffer::new().format(*self).as_bytes());
        };
        let zeros = usize::from(*self < 10) + usize::from(*self < 100);
        add_start(text, (u32::from_le_bytes([a, b, c, 0]) >> (8 * zeros)).to_le_bytes(), 3 - zeros);
    }
}

impl Cell for bool {
    const KIND: Kind = Kind::Flag;

    fn write(&self, text: &mut Vec<u8>) {
        text.extend_from_slice(if *self { b"true" } else { b"false" });
    }
}

impl Cell for f64 {
    const KIND: Kind = Kind::Number;

    #[inline]
    fn write(&self, text: &mut Vec<u8>) {
        if *self == 0.0 {
            return text.push(b'0');
        }
        if self.is_nan() || self.abs() > LARGE {
            // Writing to memory cannot fail.
            return drop(write!(text, "{self}"));
        }
        let count = (self.abs() * DECIMALS as f64 + 0.5) as i64 as u64;
        add_start(text, [b'-'], usize::from((*self < 0.0) & (count > 0)));
        ((count / DECIMALS) as u32).write(text);
        let fraction = (count % DECIMALS) as usize;
        if fraction > 0 {
            let ([a, b, c], [d, e, f], [g, h, i]) =
                (TRIPLES[fraction / 1_000_000], TRIPLES[fraction / 1000 % 1000], TRIPLES[fraction % 1000]);
            let last = u64::from_le_bytes([b, c, d, e, f, g, h, i]);
            let zeros = (last ^ u64::from_le_bytes([b'0'; 8])).leading_zeros() as usize / 8;
            text.extend_from_slice(&[b'.', a]);
            add_start(text, last.to_le_bytes(), 8 - zeros);
        }
    }
}

/// A number that keeps its trailing zeros, to show that they are meant.
pub(crate) struct Fixed(pub f64);

impl Cell for Fixed {
    const KIND: Kind = Kind::Number;

    fn write(&self, text: &mut Vec<u8>) {
        let _ = write!(text, "{:.9}", rounded(self.0));
    }
}

/// What a user gave, which stays a number if it is one.
pub(crate) struct Given<'a>(pub &'a str);

impl Cell for Given<'_> {
    const KIND: Kind = Kind::Text;

    fn write(&self, text: &mut Vec<u8>) {
        if self.0.parse().is_ok_and(f64::is_finite) {
            text.extend_from_slice(self.0.as_bytes())
        } else {
            self.0.write(text)
        }
    }
}

impl Cell for &str {
    const KIND: Kind = Kind::Text;

    fn write(&self, text: &mut Vec<u8>) {
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric();
        let guard =
            if !self.as_bytes().first().is_some_and(is_plain) && needs_guard(self) { "'" } else { "" };
        if self.bytes().fold(false, |found, byte| found | matches!(byte, b',' | b'"' | b'\n' | b'\r')) {
            return drop(write!(text, "\"{guard}{}\"", self.replace('"', "\"\"")));
        }
        text.extend_from_slice(guard.as_bytes());
        text.extend_from_slice(self.as_bytes());
    }
}

impl Cell for String {
    const KIND: Kind = Kind::Text;

    fn write(&self, text: &mut Vec<u8>) {
        self.as_str().write(text);
    }
}

impl Cell for Arc<str> {
    const KIND: Kind = Kind::Text;

    #[inline]
    fn write(&self, text: &mut Vec<u8>) {
        (&**self).write(text);
    }

    #[inline]
    fn repeats(&self, before: &Self) -> bool {
        Self::ptr_eq(self, before)
    }
}

impl Cell for Market {
    const KIND: Kind = Kind::Text;

    fn write(&self, text: &mut Vec<u8>) {
        text.extend_from_slice(self.name().as_bytes());
    }
}

impl<T: Cell> Cell for Option<T> {
    const KIND: Kind = T::KIND;

    fn write(&self, text: &mut Vec<u8>) {
        if let Some(value) = self {
            value.write(text);
        }
    }
}

/// Makes a row of the tuple of these cells, and of every shorter one.
macro_rules! tuple_rows {
    () => {};
    ($first:ident $first_value:ident $(, $cell:ident $value:ident)*) => {
        impl<$first: Cell $(, $cell: Cell)*> Row for ($first, $($cell),*) {
            fn write(&self, line: &mut Line) {
                let ($first_value, $($value),*) = self;
                line.push($first_value);
                $(line.push($value);)*
            }
        }

        tuple_rows!($($cell $value),*);
    };
}

tuple_rows!(A a, B b, C c, D d, E e, F f, G g, H h, I i, J j, K k, L l, M m);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Stream;

    fn written(cell: impl Cell) -> String {
        let mut text = Vec::new();
        cell.write(&mut text);
        String::from_utf8(text).unwrap()
    }

    #[test]
    fn a_number_reads_back_as_its_rounded_value() {
        assert_eq!(
            [1.5, -0.000_000_000_4, -2.05, 100.0, 3e9].map(written),
            ["1.5", "0", "-2.05", "100", "3000000000"]
        );
        let mut stream = Stream::from_bits(1);
        for _ in 0..100_000 {
            let value = (stream.bits() as i64) as f64 / 10_f64.powi(9 + stream.below(22) as i32);
            assert_eq!(written(value).parse(), Ok(rounded(value)));
        }
    }

    #[test]
    fn a_name_is_guarded_in_a_way_that_can_be_undone() {
        assert_eq!(["=a,\"b\"", " -1", "'a"].map(written), ["\"'=a,\"\"b\"\"\"", "' -1", "'a"]);
        for name in ["=a", "'=a", "'a", "a"] {
            assert_eq!(unguarded(&written(name)), name);
        }
    }
}
