//! Converting a figure from the unit that its header or its cell states to the column's own. A unit is never ignored.

use super::measure::{Measure, units_of};
use super::number::{self, Number};
use super::{Row, Table};
use crate::error::Result;

/// The end of a message about a unit that does not suit a column.
fn expected(column: &str) -> String {
    match units_of(column)[0] {
        "pu" => "expected a plain number, per unit where it has a base".to_owned(),
        unit if unit.contains("fuel") => {
            format!("expected {unit}, with fuel in the unit that its price is given for, such as MMBtu or GJ")
        }
        unit => format!("expected {unit}, or a unit of that kind"),
    }
}

impl Row<'_> {
    /// The factor for this row's cell in a column, whose own unit comes before its header's.
    pub(super) fn factor(&self, column: &str, own_unit: Option<Measure>) -> Result<f64> {
        let of_header = self.table.factor(column)?;
        let Some(unit) = own_unit else { return Ok(of_header) };
        let factor = unit.factor_for(column).ok_or_else(|| self.refusal(column, expected(column)))?;
        self.table.note_currency(unit).map_err(|fault| self.refusal(column, fault))?;
        // A bare currency sign does not say what the money is paid for.
        let is_bare_money = self.text(column).and_then(number::read).is_some();
        Ok(if is_bare_money { of_header } else { factor })
    }
}

impl Table {
    /// The factor for the unit in or under a column's header.
    fn factor(&self, column: &str) -> Result<f64> {
        let stated = |index: usize| Some((index, self.units.get(index).filter(|unit| !unit.is_empty())?));
        let Some((index, text)) = self.find(column).and_then(stated) else { return Ok(1.0) };
        if let Some(&factor) = self.factors[index].get() {
            return Ok(factor);
        }
        let refusal = |advice: String| self.error(format_args!("{column} is in \"{text}\"; {advice}"));
        let (unit, factor) = Measure::read(text)
            .and_then(|unit| Some((unit, unit.factor_for(column)?)))
            .ok_or_else(|| refusal(expected(column)))?;
        self.note_currency(unit).map_err(refusal)?;
        if self.is_workbook && units_of(column) == ["pu"] && factor != 1.0 && self.has_only_fractions(column)
        {
            // A cell that is formatted as a percentage shows 5% and holds 0.05.
            return Err(refusal(
                "none of its figures is above 1, so they could be shares or percentages; give shares, without the unit".to_owned(),
            ));
        }
        if factor != 1.0 {
            let own = units_of(column)[0].replace("pu", "per unit");
            self.warn(&self.header_place(), format_args!("{column} is in {text}, and is converted to {own}"));
        }
        Ok(*self.factors[index].get_or_init(|| factor))
    }

    fn has_only_fractions(&self, column: &str) -> bool {
        let figures = || {
            self.rows().filter_map(|row| match number::read(row.text(column)?)? {
                Number::Sure(value, _) | Number::Either(_, value, _) => Some(value),
            })
        };
        figures().all(|value| value <= 1.0) && figures().any(|value| value != 0.0)
    }

    /// The program has one unit of money, so a table must keep to one currency.
    fn note_currency(&self, unit: Measure) -> Result<(), String> {
        match unit.currency.map(|own| (own, *self.currency.get_or_init(|| own))) {
            Some((own, first)) if own != first => Err(format!(
                "the table has money in {first} too, and currencies are not converted; expected one"
            )),
            _ => Ok(()),
        }
    }
}
