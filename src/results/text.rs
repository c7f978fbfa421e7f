//! A buffer that keeps room after its end, so that a short piece is written with one check and no call.

use std::fmt::{self, Display, Write};
use std::ops::Range;

const ROOM: usize = 32;

pub(super) type Room = [u8; ROOM];

#[derive(Default)]
pub(crate) struct Text {
    bytes: Vec<u8>,
    length: usize,
}

impl Text {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    pub(super) fn len(&self) -> usize {
        self.length
    }

    pub(super) fn truncate(&mut self, length: usize) {
        self.length = self.length.min(length);
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        self.bytes.resize(2 * (self.length + more), 0);
    }

    #[inline(always)]
    fn room(&mut self, more: usize) -> &mut [u8] {
        if self.bytes.len() < self.length + more {
            self.grow(more);
        }
        &mut self.bytes[self.length..self.length + more]
    }

    /// `write` may use all of the room, and says how much of it counts.
    #[inline(always)]
    pub(super) fn fill(&mut self, write: impl FnOnce(&mut Room) -> usize) {
        self.length += self.room(ROOM).first_chunk_mut().map_or(0, write);
    }

    #[inline(always)]
    pub(super) fn add_byte(&mut self, byte: u8) {
        self.add(&[byte]);
    }

    #[inline(always)]
    pub(super) fn add(&mut self, bytes: &[u8]) {
        self.room(bytes.len()).copy_from_slice(bytes);
        self.length += bytes.len();
    }

    pub(super) fn add_shown(&mut self, value: &dyn Display) {
        // Writing to memory cannot fail.
        let _ = write!(self, "{value}");
    }

    /// Adds a copy of a part of itself.
    #[inline(always)]
    pub(super) fn repeat(&mut self, part: Range<usize>) {
        const USUAL: usize = 2 * ROOM;
        self.room(part.len().max(USUAL));
        if part.len() <= USUAL {
            self.bytes.copy_within(part.start..part.start + USUAL, self.length);
        } else {
            self.bytes.copy_within(part.clone(), self.length);
        }
        self.length += part.len();
    }
}

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.add(text.as_bytes());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_of_any_length_is_repeated_exactly() {
        for length in 0..200 {
            let (mut text, part): (Text, Vec<u8>) = (Text::default(), (0..length).collect());
            text.add(&[&[255], &part[..], &[254]].concat());
            text.repeat(1..1 + part.len());
            text.add_byte(253);
            assert_eq!(text.bytes(), [&[255], &part[..], &[254], &part[..], &[253]].concat());
        }
    }
}
