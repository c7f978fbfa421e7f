//! The arithmetic and the matrices that MATPOWER cases are written in.

use std::collections::BTreeMap;

use super::tokens::{Token, Word};
use crate::error::{Error, Place, Result};

/// Keeps a damaged file from overflowing the stack.
const MOST_NESTING: usize = 40;

#[derive(Clone)]
pub(super) struct Matrix {
    /// Where it is assigned.
    pub line: usize,
    /// Each row with its line. All have one length.
    pub rows: Vec<(usize, Vec<f64>)>,
}

/// A position in a case file, and what the statements before it have defined.
pub(super) struct Reader<'a> {
    pub file: &'a Place,
    pub tokens: &'a [Token<'a>],
    pub position: usize,
    /// What the file calls its case: usually `mpc`.
    pub case_name: &'a str,
    pub variables: BTreeMap<&'a str, f64>,
    pub fields: BTreeMap<&'a str, Matrix>,
}

impl<'a> Reader<'a> {
    pub(super) fn ahead(&self, steps: usize) -> Token<'a> {
        self.tokens[(self.position + steps).min(self.tokens.len() - 1)]
    }

    pub(super) fn peek(&self) -> Word<'a> {
        self.ahead(0).word
    }

    pub(super) fn next(&mut self) -> Word<'a> {
        let word = self.peek();
        self.position += 1;
        word
    }

    pub(super) fn take(&mut self, symbol: char) -> bool {
        let found = self.peek() == Word::Symbol(symbol);
        self.position += usize::from(found);
        found
    }

    pub(super) fn expect(&mut self, symbol: char) -> Result<()> {
        if self.take(symbol) { Ok(()) } else { Err(self.unexpected(&format!("\"{symbol}\""))) }
    }

    pub(super) fn unexpected(&self, expected: &str) -> Error {
        let found = match self.peek() {
            Word::Number(number) => number.to_string(),
            Word::Name(text) | Word::Text(text) => format!("\"{text}\""),
            Word::Symbol(symbol) => format!("\"{symbol}\""),
            Word::LineEnd => "the end of the line".to_owned(),
            Word::FileEnd => "the end of the file".to_owned(),
        };
        self.file.line(self.ahead(0).line).error(format_args!("found {found}; expected {expected}"))
    }

    /// A matrix in brackets, or a single number.
    pub(super) fn matrix(&mut self) -> Result<Matrix> {
        let line = self.ahead(0).line;
        if !self.take('[') {
            return Ok(Matrix { line, rows: vec![(line, vec![self.scalar()?])] });
        }
        let mut rows: Vec<(usize, Vec<f64>)> = Vec::new();
        loop {
            let (start, mut row) = (self.ahead(0).line, Vec::new());
            while !matches!(self.peek(), Word::Symbol(';' | ']') | Word::LineEnd) {
                row.push(self.sum(true, 0)?);
                self.take(',');
            }
            match rows.first() {
                _ if row.is_empty() => {}
                Some((first, like)) if like.len() != row.len() => {
                    return Err(self.file.line(start).error(format_args!(
                        "the row has {} values; expected {}, like the row on line {first}",
                        row.len(),
                        like.len()
                    )));
                }
                _ => rows.push((start, row)),
            }
            if self.next() == Word::Symbol(']') {
                return Ok(Matrix { line, rows });
            }
        }
    }

    pub(super) fn scalar(&mut self) -> Result<f64> {
        self.sum(false, 0)
    }

    fn sum(&mut self, in_brackets: bool, depth: usize) -> Result<f64> {
        let first = self.signed(depth)?;
        let mut value = self.product(first, depth)?;
        while let Word::Symbol(sign @ ('+' | '-')) = self.peek() {
            if in_brackets && self.ahead(0).after_space && !self.ahead(1).after_space {
                break;
            }
            self.position += 1;
            let first = self.signed(depth)?;
            let term = self.product(first, depth)?;
            value += if sign == '+' { term } else { -term };
        }
        Ok(value)
    }

    /// `value` multiplied and divided by whatever follows.
    pub(super) fn product(&mut self, mut value: f64, depth: usize) -> Result<f64> {
        loop {
            if self.peek() == Word::Symbol('.') && matches!(self.ahead(1).word, Word::Symbol('*' | '/')) {
                self.position += 1;
            }
            if self.take('*') {
                value *= self.signed(depth)?;
            } else if self.take('/') {
                value /= self.signed(depth)?;
            } else {
                return Ok(value);
            }
        }
    }

    fn sign(&mut self) -> f64 {
        let mut sign = 1.0;
        while let Word::Symbol(symbol @ ('+' | '-')) = self.peek() {
            sign *= if symbol == '-' { -1.0 } else { 1.0 };
            self.position += 1;
        }
        sign
    }

    fn signed(&mut self, depth: usize) -> Result<f64> {
        let sign = self.sign();
        let mut value = self.atom(depth)?;
        while self.take('^') {
            value = value.powf(self.sign() * self.atom(depth)?);
        }
        Ok(sign * value)
    }

    fn atom(&mut self, depth: usize) -> Result<f64> {
        let function: fn(f64) -> f64 = match self.peek() {
            _ if depth > MOST_NESTING => return Err(self.unexpected("fewer nested parentheses")),
            Word::Name(name) if name == self.case_name => return self.element(depth),
            Word::Symbol('(') => return self.parenthesised(depth),
            Word::Name("sqrt") => f64::sqrt,
            Word::Name("sin") => f64::sin,
            Word::Name("cos") => f64::cos,
            Word::Name("tan") => f64::tan,
            Word::Name("acos") => f64::acos,
            word => {
                let value = match word {
                    Word::Number(number) => Some(number),
                    Word::Name(name) => self.variables.get(name).copied(),
                    _ => None,
                };
                let value = value.ok_or_else(|| self.unexpected("a number"))?;
                self.position += 1;
                return Ok(value);
            }
        };
        self.position += 1;
        self.parenthesised(depth).map(function)
    }

    fn parenthesised(&mut self, depth: usize) -> Result<f64> {
        self.expect('(')?;
        let value = self.sum(false, depth + 1)?;
        self.expect(')')?;
        Ok(value)
    }

    /// Reads `mpc.name`.
    pub(super) fn field_name(&mut self) -> Result<&'a str> {
        match [0, 1, 2].map(|steps| self.ahead(steps).word) {
            [Word::Name(case), Word::Symbol('.'), Word::Name(field)] if case == self.case_name => {
                self.position += 3;
                Ok(field)
            }
            _ => Err(self.unexpected(&format!("a field of {}", self.case_name))),
        }
    }

    /// `mpc.baseMVA`, or one element such as `mpc.bus(1, BASE_KV)`.
    fn element(&mut self, depth: usize) -> Result<f64> {
        let line = self.ahead(0).line;
        let field = self.field_name()?;
        let (mut row, mut column) = (1.0, 1.0);
        let is_indexed = self.take('(');
        if is_indexed {
            row = self.sum(false, depth + 1)?;
            self.expect(',')?;
            column = self.sum(false, depth + 1)?;
            self.expect(')')?;
        }
        let matrix = self.fields.get(field).filter(|_| is_indexed || field == "baseMVA");
        let value = matrix.and_then(|matrix| {
            matrix.rows.get((row as usize).checked_sub(1)?)?.1.get((column as usize).checked_sub(1)?)
        });
        value.copied().ok_or_else(|| {
            self.file
                .line(line)
                .error(format_args!("expected a single number from {}.{field}", self.case_name))
        })
    }
}
