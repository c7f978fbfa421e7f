//! A column's cells as values: converted, within their range, and with the codes for no value taken out.

use super::units::Conversion;
use super::{Quantity, SeriesFile};
use crate::error::{Error, Result};
use crate::scenario::input::range::ANY;
use crate::scenario::input::section::CELL;
use crate::scenario::input::table::Row;
use crate::scenario::input::timeline::resample::{Grid, Resampled};

/// What weather services write for no value.
pub(super) const WEATHER_CODES: [f64; 4] = [-99.9, -999.0, -999.9, -9999.0];
/// Figures that often stand for no value, and that other series may really hold.
const SUSPECT_FIGURES: [f64; 10] =
    [-999.0, -999.9, -9999.0, -99_999.0, -999_999.0, 999.9, 9999.0, 9999.9, 99_999.0, 999_999.0];
/// A positive one of those is queried only if it is so many times as large as every other figure.
const FAR_OUT: f64 = 5.0;

impl SeriesFile<'_> {
    pub(super) fn values(
        &self,
        column: &str,
        quantity: Quantity,
        conversion: &Conversion,
        grid: Grid,
    ) -> Result<Resampled> {
        let field = self.section.key("missing");
        let missing =
            field.items().map_or_else(|_| field.required(CELL).map(|one| vec![one]), |_| field.list(CELL))?;
        let codes: Vec<f64> = (missing.iter().filter_map(|code| code.parse().ok()))
            .chain(WEATHER_CODES.into_iter().filter(|_| quantity == Quantity::Temperature))
            .collect();
        let (mut suspects, mut greatest_other) = (Vec::<(f64, Row)>::new(), 0.0_f64);
        let resampled = self.timeline.resample(&self.table, column, grid, |row, hours| {
            let cell = row.text(column).unwrap_or_default();
            if missing.iter().any(|code| code.eq_ignore_ascii_case(cell)) {
                return Ok(f64::NAN);
            }
            let figure = match row.figure(column)? {
                Some(figure) => figure,
                None if cell.ends_with('%') => row.required(column, quantity.range())?,
                None => {
                    return Err(row
                        .refusal(column, format_args!("expected a number. {}", self.declare_missing(cell))));
                }
            };
            if codes.contains(&figure) {
                return Ok(f64::NAN);
            }
            let value = conversion.apply(figure, hours);
            if !ANY.holds(figure) || !quantity.range().holds(value) {
                return Err(self.out_of_range(row, column, quantity, conversion, figure));
            }
            if !SUSPECT_FIGURES.contains(&figure) {
                greatest_other = greatest_other.max(figure.abs());
            } else if suspects.iter().all(|own| own.0 != figure) {
                suspects.push((figure, row));
            }
            Ok(value)
        })?;
        for (_, row) in suspects
            .into_iter()
            .filter(|own| own.0 < 0.0 || (greatest_other > 0.0 && own.0 > FAR_OUT * greatest_other))
        {
            let cell = row.text(column).unwrap_or_default();
            let advice = self.declare_missing(cell);
            self.table.warn(
                &row.place(),
                format_args!("{column} holds {cell}, which is read as a figure. {advice}"),
            );
        }
        Ok(resampled)
    }

    fn declare_missing(&self, cell: &str) -> String {
        format!("If it stands for no value, set {} = {cell:?}", self.key("missing"))
    }

    /// The refusal of a figure, with the unit that it is likeliest to be in.
    fn out_of_range(
        &self,
        row: Row,
        column: &str,
        quantity: Quantity,
        conversion: &Conversion,
        figure: f64,
    ) -> Error {
        let (unit, divide_by) = (self.key("unit"), self.key("divide_by"));
        let likely = match (quantity, figure) {
            (Quantity::Temperature, 180.0..335.0) => {
                format!(
                    " If it is in kelvin, set {unit} = \"kelvin\", and if in tenths of a degree, {divide_by} = 10."
                )
            }
            (Quantity::Temperature, _) => {
                format!(
                    " If it is in °F, set {unit} = \"fahrenheit\", and if in tenths of a degree, {divide_by} = 10."
                )
            }
            (Quantity::Share, 1.0..) => {
                format!(
                    " If it is in per cent, set {divide_by} = 100, and if it is a plant's output, set that to its capacity."
                )
            }
            _ => String::new(),
        };
        let converted = conversion.describe().map_or(String::new(), |action| format!(", once {action}"));
        let missing = self.declare_missing(row.text(column).unwrap_or_default());
        let expected = quantity.range().expected(Some(figure));
        row.refusal(column, format_args!("expected {expected}{converted}.{likely} {missing}"))
    }
}
