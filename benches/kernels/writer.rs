//! The project's CSV writer beside the `csv` crate, on about one day of the tables of `speed-118`.
//!
//! Both format numbers with the same code, so only the joining and quoting of cells differ. The
//! project's writer runs here without its copying of repeated cells, which only widens its lead.

use std::hint::black_box;

use criterion::Criterion;

/// The writer is private to the library, so its source is compiled into this benchmark.
#[path = "../../src/results"]
#[allow(dead_code, unused_imports)]
mod results {
    mod cell;
    mod guard;
    mod line;
    mod text;

    use cell::Cell;
    pub(super) use line::Line;
    use line::Row;

    pub(super) type PriceRow = (u32, u32, &'static str, &'static str, u32, f64, f64, f64);

    pub(super) fn write_directly<'a>(rows: &[PriceRow], line: &'a mut Line) -> &'a [u8] {
        line.text.truncate(0);
        for row in rows {
            line.begin(0);
            row.write(line);
            line.end();
        }
        line.text.bytes()
    }

    /// By whole records of bytes, which is the crate's fastest way.
    pub(super) fn write_with_csv(rows: &[PriceRow], bytes: &mut Vec<u8>) {
        fn push(record: &mut csv::ByteRecord, buffer: &mut text::Text, number: &impl Cell) {
            buffer.truncate(0);
            number.write(buffer);
            record.push_field(buffer.bytes());
        }

        bytes.clear();
        let mut writer = csv::Writer::from_writer(bytes);
        let (mut record, mut buffer) = (csv::ByteRecord::new(), text::Text::default());
        for (day, hour, time, market, bus, lmp, energy, congestion) in rows {
            record.clear();
            [day, hour].into_iter().for_each(|number| push(&mut record, &mut buffer, number));
            [time, market].into_iter().for_each(|text| record.push_field(text.as_bytes()));
            push(&mut record, &mut buffer, bus);
            [lmp, energy, congestion].into_iter().for_each(|number| push(&mut record, &mut buffer, number));
            writer.write_byte_record(&record).unwrap();
        }
        writer.flush().unwrap();
    }
}

pub(crate) fn writers(criterion: &mut Criterion) {
    let row = |index: u32| {
        let (energy, congestion) = (25.123_456_789, f64::from(index).sqrt() - 5.0);
        (
            200,
            index / 400 + 1,
            "2024-07-18T13:00",
            "day_ahead",
            index % 118 + 1,
            energy + congestion,
            energy,
            congestion,
        )
    };
    let rows: Vec<results::PriceRow> = (0..10_000).map(row).collect();
    let (mut line, mut bytes) = (results::Line::default(), Vec::new());
    results::write_with_csv(&rows, &mut bytes);
    assert!(results::write_directly(&rows, &mut line) == bytes, "the two writers give different tables");

    let mut group = criterion.benchmark_group("writing 10,000 rows");
    group.bench_function("own writer", |bencher| {
        bencher.iter(|| results::write_directly(black_box(&rows), &mut line).len())
    });
    group.bench_function("csv crate", |bencher| {
        bencher.iter(|| results::write_with_csv(black_box(&rows), &mut bytes))
    });
}
