//! How a value is written in a table.

use std::fmt::Write;
use std::sync::Arc;

use crate::units::Market;

/// Nine decimals keep sums of many rows true to a millionth, and hide floating-point dust.
const DECIMALS: f64 = 1e9;

pub(crate) fn rounded(value: f64) -> f64 {
    /// A larger figure has no more decimals to lose, and would only move by its last bit.
    const LARGE: f64 = 2e6;

    // Adding zero turns -0 into 0.
    if value.abs() > LARGE { value } else { (value * DECIMALS).round() / DECIMALS + 0.0 }
}

/// The cells of one row.
#[derive(Default)]
pub(crate) struct Line {
    pub(super) record: csv::StringRecord,
    text: String,
}

impl Line {
    pub(crate) fn push(&mut self, cell: &impl Cell) {
        self.text.clear();
        cell.write(&mut self.text);
        self.record.push_field(&self.text);
    }
}

pub(crate) trait Cell {
    fn write(&self, text: &mut String);
}

pub(crate) trait Row {
    fn write(&self, line: &mut Line);
}

impl Cell for u32 {
    fn write(&self, text: &mut String) {
        // Writing to a string cannot fail.
        let _ = write!(text, "{self}");
    }
}

impl Cell for bool {
    fn write(&self, text: &mut String) {
        text.push_str(if *self { "true" } else { "false" });
    }
}

impl Cell for String {
    fn write(&self, text: &mut String) {
        self.as_str().write(text);
    }
}

impl Cell for f64 {
    fn write(&self, text: &mut String) {
        let _ = write!(text, "{}", rounded(*self));
    }
}

/// A number that keeps its trailing zeros, to show that they are meant.
pub(crate) struct Fixed(pub f64);

impl Cell for Fixed {
    fn write(&self, text: &mut String) {
        let _ = write!(text, "{:.9}", rounded(self.0));
    }
}

impl Cell for &str {
    fn write(&self, text: &mut String) {
        // A spreadsheet would take such a name for a formula.
        if self.trim_start().starts_with(['=', '+', '-', '@']) {
            text.push('\'');
        }
        text.push_str(self);
    }
}

impl Cell for Arc<str> {
    fn write(&self, text: &mut String) {
        (&**self).write(text);
    }
}

impl Cell for Market {
    fn write(&self, text: &mut String) {
        text.push_str(self.name());
    }
}

impl<T: Cell> Cell for Option<T> {
    fn write(&self, text: &mut String) {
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
