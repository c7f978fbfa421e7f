//! How cells are joined into rows of CSV.
//!
//! The `csv` crate is not used here, because writing tables is a large part of a fast run. It takes
//! about 1.75 times as long for the same bytes, which would slow `speed-118` by more than a tenth.
//! `benches/kernels/writer.rs` measures both.

use super::cell::Cell;
use super::text::Text;

/// No more of a row's first cells than this are copied from the row before it.
pub(super) const MOST_REPEATED: usize = 8;

#[derive(Default)]
pub(crate) struct Line {
    pub(super) text: Text,
    /// Whether rows by the interval end with its length.
    pub(super) has_minutes: bool,
    /// Where the row in hand starts, how many cells it has, and where the first of them end, from that start.
    start: usize,
    cells: usize,
    ends: [usize; MOST_REPEATED],
}

impl Line {
    #[inline(always)]
    pub(crate) fn push(&mut self, cell: &impl Cell) {
        cell.write(&mut self.text);
        self.text.add_byte(b',');
        if let Some(end) = self.ends.get_mut(self.cells) {
            *end = self.text.len() - self.start;
        }
        self.cells += 1;
    }

    #[inline(always)]
    pub(super) fn push_minutes(&mut self, minutes: u32) {
        if self.has_minutes {
            self.push(&minutes);
        }
    }

    /// Begins a row with so many cells of the one before it, which must have more.
    #[inline(always)]
    pub(super) fn begin(&mut self, repeated: usize) {
        let last_start = self.start;
        (self.start, self.cells) = (self.text.len(), repeated);
        if let Some(&end) = self.ends[..repeated].last() {
            self.text.repeat(last_start..last_start + end);
        }
    }

    /// Puts a line break in place of the last comma.
    #[inline(always)]
    pub(super) fn end(&mut self) {
        self.text.truncate(self.text.len() - usize::from(self.cells > 0));
        self.text.add_byte(b'\n');
    }
}

pub(crate) trait Row {
    fn write(&self, line: &mut Line);

    /// Most rows begin like the one before them, and copying those cells is quicker than writing them.
    fn write_after(&self, _before: &Self, line: &mut Line) {
        line.begin(0);
        self.write(line);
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
