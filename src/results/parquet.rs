//! Tables as Parquet. Such a file cannot be cut back to a checkpoint, so it is made from CSV when a run ends.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use csv::StringRecord;
use jiff::civil::{DateTime, date};
use parquet::basic::Compression;
use parquet::data_type::{BoolType, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::record::Field;
use parquet::schema::parser::parse_message_type;

use super::Layout;
use super::cell::Kind;
use super::guard::unguarded;

const ROWS_IN_A_GROUP: usize = 50_000;
const TIME: &str = "time";

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

fn write_column<T: DataType>(
    column: &mut SerializedColumnWriter,
    cells: &[&str],
    parse: impl Fn(&str) -> Fallible<T::T>,
) -> Fallible<()> {
    let values: Vec<T::T> =
        cells.iter().filter(|cell| !cell.is_empty()).map(|cell| parse(cell)).collect::<Fallible<_>>()?;
    let are_given: Vec<i16> = cells.iter().map(|cell| i16::from(!cell.is_empty())).collect();
    Ok(column.typed::<T>().write_batch(&values, Some(&are_given), None).map(drop)?)
}

pub(super) fn convert(table: &Layout, csv: &Path, parquet: &Path) -> Fallible<()> {
    let columns = || table.columns.iter().map(|(name, kind)| (name.as_str(), *kind));
    let field = |(name, kind): (&str, Kind)| match kind {
        _ if name == TIME && table.built_in.is_some() => {
            format!("optional int64 {name} (TIMESTAMP(MILLIS,false));")
        }
        Kind::Whole => format!("optional int64 {name};"),
        Kind::Number => format!("optional double {name};"),
        Kind::Flag => format!("optional boolean {name};"),
        Kind::Text => format!("optional binary {name} (STRING);"),
    };
    let schema = parse_message_type(&format!(
        "message {} {{ {} }}",
        table.name,
        columns().map(field).collect::<String>()
    ))?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer =
        SerializedFileWriter::new(File::create(parquet)?, Arc::new(schema), Arc::new(properties))?;
    let mut records = csv::Reader::from_path(csv)?.into_records().peekable();
    while records.peek().is_some() {
        let (rows, mut group): (Vec<StringRecord>, _) =
            (records.by_ref().take(ROWS_IN_A_GROUP).collect::<Result<_, _>>()?, writer.next_row_group()?);
        for (index, (name, kind)) in columns().enumerate() {
            let (cells, mut column): (Vec<&str>, _) = (
                rows.iter().map(|row| &row[index]).collect(),
                group.next_column()?.ok_or("a column is missing")?,
            );
            match kind {
                _ if name == TIME && table.built_in.is_some() => {
                    write_column::<Int64Type>(&mut column, &cells, |cell| {
                        Ok(1000 * cell.parse::<DateTime>()?.duration_since(date(1970, 1, 1).into()).as_secs())
                    })
                }
                Kind::Whole => write_column::<Int64Type>(&mut column, &cells, |cell| Ok(cell.parse()?)),
                Kind::Number => write_column::<DoubleType>(&mut column, &cells, |cell| Ok(cell.parse()?)),
                Kind::Flag => write_column::<BoolType>(&mut column, &cells, |cell| Ok(cell.parse()?)),
                Kind::Text => {
                    write_column::<ByteArrayType>(&mut column, &cells, |cell| Ok(unguarded(cell).into()))
                }
            }?;
            column.close()?;
        }
        group.close()?;
    }
    Ok(writer.close().map(drop)?)
}

/// Each row's cells under some names, as text or else as a number. False if it lacks one of them.
pub(super) fn scan(path: &Path, names: &[&str], mut visit: impl FnMut(&[(&str, f64)])) -> Fallible<bool> {
    let reader = SerializedFileReader::new(File::open(path)?)?;
    let columns = reader.metadata().file_metadata().schema().get_fields();
    let Some(places) = names
        .iter()
        .map(|name| columns.iter().position(|column| column.name() == *name))
        .collect::<Option<Vec<usize>>>()
    else {
        return Ok(false);
    };
    for row in reader.get_row_iter(None)? {
        let fields = row?.into_columns();
        let cell = |&place: &usize| match &fields[place].1 {
            Field::Str(text) => (text.as_str(), f64::NAN),
            Field::Long(whole) => ("", *whole as f64),
            Field::Double(number) => ("", *number),
            _ => ("", f64::NAN),
        };
        visit(&places.iter().map(cell).collect::<Vec<_>>());
    }
    Ok(true)
}
