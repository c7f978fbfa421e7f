//! How a value is written in a table.

use std::sync::Arc;

use super::guard::needs_guard;
use super::text::{Room, Text};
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Whole,
    Number,
    Flag,
    Text,
}

pub(crate) trait Cell {
    const KIND: Kind;

    fn write(&self, text: &mut Text);

    /// A quick test, which may miss that two cells are equal.
    #[inline]
    fn repeats(&self, before: &Self) -> bool
    where
        Self: PartialEq,
    {
        self == before
    }
}

/// Writes a whole number at the start of a room of ten bytes or more, and gives its length.
#[inline(always)]
fn whole(value: u32, room: &mut [u8]) -> usize {
    let Some(&[a, b, c]) = TRIPLES.get(value as usize) else {
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(value).as_bytes();
        room[..digits.len()].copy_from_slice(digits);
        return digits.len();
    };
    let zeros = usize::from(value < 10) + usize::from(value < 100);
    room[..4].copy_from_slice(&(u32::from_le_bytes([a, b, c, 0]) >> (8 * zeros)).to_le_bytes());
    3 - zeros
}

/// The same for a figure up to [`LARGE`], without trailing zeros.
fn decimal(value: f64, room: &mut Room) -> usize {
    let count = (value.abs() * DECIMALS as f64 + 0.5) as i64 as u64;
    let sign = usize::from((value < 0.0) & (count > 0));
    room[0] = b'-';
    let point = sign + whole((count / DECIMALS) as u32, &mut room[sign..]);
    let fraction = (count % DECIMALS) as usize;
    if fraction == 0 {
        return point;
    }
    let ([a, b, c], [d, e, f], [g, h, i]) =
        (TRIPLES[fraction / 1_000_000], TRIPLES[fraction / 1000 % 1000], TRIPLES[fraction % 1000]);
    let last = [b, c, d, e, f, g, h, i];
    room[point..point + 2].copy_from_slice(&[b'.', a]);
    room[point + 2..point + 10].copy_from_slice(&last);
    point + 10 - (u64::from_le_bytes(last) ^ u64::from_le_bytes([b'0'; 8])).leading_zeros() as usize / 8
}

impl Cell for u32 {
    const KIND: Kind = Kind::Whole;

    #[inline(always)]
    fn write(&self, text: &mut Text) {
        text.fill(|room| whole(*self, room));
    }
}

impl Cell for bool {
    const KIND: Kind = Kind::Flag;

    fn write(&self, text: &mut Text) {
        text.add(if *self { b"true" } else { b"false" });
    }
}

impl Cell for f64 {
    const KIND: Kind = Kind::Number;

    #[inline(always)]
    fn write(&self, text: &mut Text) {
        if *self == 0.0 {
            text.add_byte(b'0');
        } else if self.abs() <= LARGE {
            text.fill(|room| decimal(*self, room));
        } else {
            text.add_shown(self);
        }
    }
}

/// A number that keeps its trailing zeros, to show that they are meant.
pub(crate) struct Fixed(pub f64);

impl Cell for Fixed {
    const KIND: Kind = Kind::Number;

    fn write(&self, text: &mut Text) {
        text.add_shown(&format_args!("{:.9}", rounded(self.0)));
    }
}

/// What a user gave, which stays a number if it is one.
pub(crate) struct Given<'a>(pub &'a str);

impl Cell for Given<'_> {
    const KIND: Kind = Kind::Text;

    fn write(&self, text: &mut Text) {
        if self.0.parse().is_ok_and(f64::is_finite) {
            text.add(self.0.as_bytes())
        } else {
            self.0.write(text)
        }
    }
}

impl Cell for &str {
    const KIND: Kind = Kind::Text;

    fn write(&self, text: &mut Text) {
        let bytes = self.as_bytes();
        // Whatever needs quotes is a comma or comes before it.
        if bytes.first().is_some_and(u8::is_ascii_alphanumeric) && bytes.iter().all(|&byte| byte > b',') {
            return text.add(bytes);
        }
        let guard = if needs_guard(self) { "'" } else { "" };
        if bytes.iter().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r')) {
            return text.add_shown(&format_args!("\"{guard}{}\"", self.replace('"', "\"\"")));
        }
        text.add(guard.as_bytes());
        text.add(bytes);
    }
}

impl Cell for String {
    const KIND: Kind = Kind::Text;

    fn write(&self, text: &mut Text) {
        self.as_str().write(text);
    }
}

impl Cell for Arc<str> {
    const KIND: Kind = Kind::Text;

    #[inline]
    fn write(&self, text: &mut Text) {
        (&**self).write(text);
    }

    #[inline]
    fn repeats(&self, before: &Self) -> bool {
        Self::ptr_eq(self, before)
    }
}

impl Cell for Market {
    const KIND: Kind = Kind::Text;

    fn write(&self, text: &mut Text) {
        text.add(self.name().as_bytes());
    }
}

impl<T: Cell> Cell for Option<T> {
    const KIND: Kind = T::KIND;

    fn write(&self, text: &mut Text) {
        if let Some(value) = self {
            value.write(text);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(cell: impl Cell) -> String {
        let mut text = Text::default();
        cell.write(&mut text);
        String::from_utf8(text.bytes().to_vec()).unwrap()
    }

    #[test]
    fn a_number_reads_back_as_its_rounded_value() {
        assert_eq!(
            [1.5, -0.000_000_000_4, -2.05, 100.0, 3e9].map(written),
            ["1.5", "0", "-2.05", "100", "3000000000"]
        );
        assert_eq!(
            [0, 7, 40, 999, 1000, u32::MAX].map(written),
            ["0", "7", "40", "999", "1000", "4294967295"]
        );
        let mut stream = crate::math::random::Stream::from_bits(1);
        for _ in 0..100_000 {
            let value = (stream.bits() as i64) as f64 / 10_f64.powi(9 + stream.below(22) as i32);
            assert_eq!(written(value).parse(), Ok(rounded(value)));
        }
    }

    #[test]
    fn a_name_is_guarded_in_a_way_that_can_be_undone() {
        assert_eq!(["=a,\"b\"", " -1", "'a"].map(written), ["\"'=a,\"\"b\"\"\"", "' -1", "'a"]);
        for name in ["=a", "'=a", "'a", "a"] {
            assert_eq!(crate::results::guard::unguarded(&written(name)), name);
        }
    }
}
