//! The statements of a case file. Its matrices and their unit conversions are carried out, what
//! cannot touch them is passed over, and anything else is refused.

use std::collections::BTreeMap;

use super::expression::{Matrix, Reader};
use super::tokens::{Word, tokenise};
use crate::error::{Error, Place, Result};

const DATA_FIELDS: [&str; 7] = ["baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost"];
/// User-defined constraints and costs, which would change the optimal power flow.
const EXTENSION_FIELDS: [&str; 8] = ["A", "l", "u", "N", "H", "Cw", "fparm", "userfcn"];
const HARMLESS_COMMANDS: [&str; 5] = ["define_constants", "clc", "disp", "fprintf", "warning"];

/// What a function of format version 1 returns: the first four of these, or all six.
const VERSION_1_OUTPUTS: [&str; 6] = ["baseMVA", "bus", "gen", "branch", "areas", "gencost"];

const PD: usize = 3;
const QD: usize = 4;
const BASE_KV: usize = 10;
const BR_R: usize = 3;
const BR_X: usize = 4;

/// What a file defines.
pub(super) struct Definitions {
    /// The data fields, by name.
    pub fields: BTreeMap<String, Matrix>,
    /// The format version, if the file states or shows one.
    pub version: Option<String>,
}

pub(super) fn run(text: &str, file: &Place) -> Result<Definitions> {
    let tokens = tokenise(text, file)?;
    let columns = [("PD", PD), ("QD", QD), ("BASE_KV", BASE_KV), ("BR_R", BR_R), ("BR_X", BR_X)]
        .map(|(name, column)| (name, column as f64));
    let numbers = [
        ("Inf", f64::INFINITY),
        ("inf", f64::INFINITY),
        ("NaN", f64::NAN),
        ("nan", f64::NAN),
        ("pi", std::f64::consts::PI),
        ("true", 1.0),
        ("false", 0.0),
    ];
    let variables = columns.into_iter().chain(numbers).collect();
    let reader =
        Reader { file, tokens: &tokens, position: 0, case_name: "mpc", variables, fields: BTreeMap::new() };
    let mut script = Script { reader, reactive_share: None, version: None, outputs: Vec::new() };
    while script.statement()? {}
    let fields = script.reader.fields.into_iter().map(|(name, matrix)| (name.to_owned(), matrix)).collect();
    Ok(Definitions { fields, version: script.version })
}

struct Script<'a> {
    reader: Reader<'a>,
    /// Set between the two statements that split loads in MVA by a power factor.
    reactive_share: Option<f64>,
    version: Option<String>,
    /// The variables that a function of format version 1 returns, in the order of `VERSION_1_OUTPUTS`.
    outputs: Vec<&'a str>,
}

impl<'a> Script<'a> {
    /// Carries out one statement. False at the end of the case.
    fn statement(&mut self) -> Result<bool> {
        let line = self.reader.ahead(0).line;
        match [0, 1].map(|steps| self.reader.ahead(steps).word) {
            [Word::FileEnd | Word::Name("return"), _] => return Ok(false),
            [Word::LineEnd | Word::Symbol(';' | ',') | Word::Name("end" | "endfunction"), _] => {
                self.reader.position += 1
            }
            // A later function of the file runs only if it is called, and a call is refused.
            [Word::Name("function"), _] if !self.reader.fields.is_empty() => return Ok(false),
            [Word::Name("function"), _] => self.header(line)?,
            [Word::Name("clear" | "close" | "format"), _] if self.reader.fields.is_empty() => {
                drop(self.skip()?)
            }
            [Word::Name(name), Word::Symbol('=')] if self.outputs.contains(&name) => {
                self.output(name, line)?
            }
            [Word::Name(name), Word::Symbol('=')] if name == self.reader.case_name => {
                self.empty_case(line)?
            }
            [Word::Name("if"), _] => self.skip_false_branch(line)?,
            [Word::Name(name), Word::Symbol('.')] if name == self.reader.case_name => self.field(line)?,
            [Word::Name(name), Word::Symbol('=')] => self.variable(name)?,
            [Word::Name(name), _] if HARMLESS_COMMANDS.contains(&name) => drop(self.skip()?),
            [Word::Symbol('['), _] => {
                let words = self.skip()?;
                if !matches!(words[..], [.., Word::Symbol('='), Word::Name(function)] if function.starts_with("idx_"))
                {
                    return Err(self.refused(line));
                }
            }
            _ => return Err(self.refused(line)),
        }
        Ok(true)
    }

    fn refused(&self, line: usize) -> Error {
        self.reader.file.line(line).error(
            "this statement could change the case, and is not carried out; expected matrices of numbers, \
             and after them only conversions from ohms, kW or kVA. Write the result out with MATPOWER's savecase",
        )
    }

    fn at_end(&self) -> bool {
        matches!(self.reader.peek(), Word::Symbol(';' | ',') | Word::LineEnd | Word::FileEnd)
    }

    /// Passes over the rest of a statement, and returns its words.
    fn skip(&mut self) -> Result<Vec<Word<'a>>> {
        let line = self.reader.ahead(0).line;
        let (mut words, mut depth) = (Vec::new(), 0_usize);
        while depth > 0 || !self.at_end() {
            let word = self.reader.next();
            match word {
                Word::Symbol('(' | '[' | '{') => depth += 1,
                Word::Symbol(')' | ']' | '}') => depth = depth.saturating_sub(1),
                Word::FileEnd => {
                    return Err(self.reader.file.line(line).error("a bracket opened here is never closed"));
                }
                _ => {}
            }
            words.push(word);
        }
        Ok(words)
    }

    fn header(&mut self, line: usize) -> Result<()> {
        let words = self.skip()?;
        let results =
            words.iter().position(|word| *word == Word::Symbol('=')).map_or(&[][..], |end| &words[1..end]);
        let name = |word: &Word<'a>| if let Word::Name(name) = word { Some(*name) } else { None };
        match results.iter().filter_map(name).collect::<Vec<_>>()[..] {
            [name] => self.reader.case_name = name,
            ref names @ ([_, _, _, _] | [_, _, _, _, _, _]) => {
                (self.outputs, self.version) = (names.to_vec(), Some("1".to_owned()));
            }
            _ => {
                return Err(self.reader.file.line(line).error(
                    "expected a function that returns one case, or in format version 1 [baseMVA, bus, gen, branch, areas, gencost]",
                ));
            }
        }
        Ok(())
    }

    /// Assigns one of the matrices that a function of format version 1 returns.
    fn output(&mut self, name: &'a str, line: usize) -> Result<()> {
        let field = VERSION_1_OUTPUTS[self.outputs.iter().position(|own| *own == name).unwrap_or_default()];
        self.reader.position += 2;
        let matrix = self.reader.matrix()?;
        if let [(_, row)] = &matrix.rows[..]
            && let [number] = row[..]
        {
            self.reader.variables.insert(name, number);
        }
        let is_first = self.reader.fields.insert(field, matrix).is_none();
        if is_first && self.at_end() { Ok(()) } else { Err(self.refused(line)) }
    }

    /// Some programs begin a case with `mpc = struct();`.
    fn empty_case(&mut self, line: usize) -> Result<()> {
        let is_empty = matches!(
            self.skip()?[2..],
            [Word::Name("struct")]
                | [Word::Name("struct"), Word::Symbol('('), Word::Symbol(')')]
                | [Word::Symbol('['), Word::Symbol(']')]
        );
        if is_empty && self.reader.fields.is_empty() { Ok(()) } else { Err(self.refused(line)) }
    }

    /// Some cases keep optional changes behind a switch that is off.
    fn skip_false_branch(&mut self, line: usize) -> Result<()> {
        self.reader.position += 1;
        if self.reader.scalar().ok() != Some(0.0) || !self.at_end() {
            return Err(self.refused(line));
        }
        let mut depth = 1;
        while depth > 0 {
            match self.reader.peek() {
                Word::Name("if" | "for" | "while" | "switch" | "try") => depth += 1,
                Word::Name("end" | "endif") => depth -= 1,
                Word::Name("else" | "elseif") if depth == 1 => {
                    return Err(self.refused(self.reader.ahead(0).line));
                }
                Word::FileEnd => return Err(self.refused(line)),
                _ => {}
            }
            self.skip()?;
            self.reader.position += 1;
        }
        Ok(())
    }

    /// A variable that is more than a number changes nothing by itself, and is refused where it is used.
    fn variable(&mut self, name: &'a str) -> Result<()> {
        let start = self.reader.position;
        self.reader.position += 2;
        match self.reader.scalar() {
            Ok(value) if self.at_end() => drop(self.reader.variables.insert(name, value)),
            _ => {
                self.reader.variables.remove(name);
                self.reader.position = start;
                self.skip()?;
            }
        }
        Ok(())
    }

    fn field(&mut self, line: usize) -> Result<()> {
        let start = self.reader.position;
        let name = self.reader.field_name()?;
        if name == "version" {
            self.version = Some(match self.skip()?[..] {
                [Word::Symbol('='), Word::Text(version)] => version.to_owned(),
                // MATPOWER compares the version with the text '1', so to it any number means version 2.
                [Word::Symbol('='), Word::Number(_)] => "2".to_owned(),
                _ => {
                    return Err(self
                        .reader
                        .file
                        .line(line)
                        .error("expected MATPOWER's format version, '1' or '2'"));
                }
            });
            return Ok(());
        }
        if !DATA_FIELDS.contains(&name) {
            let is_empty = self.skip()? == ['=', '[', ']'].map(Word::Symbol);
            return if EXTENSION_FIELDS.contains(&name) && !is_empty {
                Err(self.refused(line))
            } else {
                Ok(())
            };
        }
        let is_done = if !self.reader.fields.contains_key(name) && self.reader.take('=') {
            let matrix = self.reader.matrix()?;
            self.reader.fields.insert(name, matrix).is_none()
        } else {
            self.reader.position = start;
            self.conversion().is_some()
        };
        if is_done && self.at_end() { Ok(()) } else { Err(self.refused(line)) }
    }

    /// Reads `mpc.field(:, columns)`.
    fn columns(&mut self) -> Option<(&'a str, Vec<usize>)> {
        let field = self.reader.field_name().ok()?;
        ['(', ':', ','].into_iter().all(|symbol| self.reader.take(symbol)).then_some(())?;
        let [(_, columns)] = &self.reader.matrix().ok()?.rows[..] else { return None };
        self.reader.take(')').then(|| (field, columns.iter().map(|&column| column as usize).collect()))
    }

    /// Carries out `columns = columns · factor`, if it is one of the known conversions.
    fn conversion(&mut self) -> Option<()> {
        let (field, targets) = self.columns()?;
        self.reader.take('=').then_some(())?;
        let (source_field, sources) = self.columns()?;
        let factor = self.reader.product(1.0, 0).ok()?;

        let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * b.abs();
        let is_known = match (field, &targets[..], &sources[..]) {
            ("bus", [PD, QD], [PD, QD]) | ("bus", [PD], [PD]) | ("bus", [QD], [QD])
                if is_near(factor, 1e-3) =>
            {
                true
            }
            ("bus", [QD], [PD]) => {
                (0.0..1.0).contains(&factor) && self.reactive_share.replace(factor).is_none()
            }
            ("bus", [PD], [PD]) => {
                self.reactive_share.take().is_some_and(|share| is_near(share.hypot(factor), 1.0))
            }
            ("branch", [BR_R, BR_X], [BR_R, BR_X]) => {
                let base_mva = self.reader.fields.get("baseMVA")?.rows.first()?.1[0];
                let mut voltages =
                    self.reader.fields.get("bus")?.rows.iter().filter_map(|(_, row)| row.get(BASE_KV - 1));
                voltages.any(|kv| is_near(1.0 / factor, kv * kv / base_mva))
            }
            _ => false,
        };
        (is_known && source_field == field).then_some(())?;
        for (_, row) in &mut self.reader.fields.get_mut(field)?.rows {
            for (target, source) in targets.iter().zip(&sources) {
                *row.get_mut(target - 1)? = *row.get(source - 1)? * factor;
            }
        }
        Some(())
    }
}
