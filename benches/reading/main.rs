//! How long it takes to read a year of five-minute prices from a zip archive, and to backtest a battery over a year.

mod backtest;
#[path = "../setting/mod.rs"]
mod setting;

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::Write as _;
use std::path::Path;
use std::time::Instant;

use gridbazaar::Scenario;
use jiff::ToSpan;
use jiff::civil::{DateTime, date};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const STEPS: i32 = 365 * 288;
const REPEATS: usize = 5;
const TARGET_SECONDS: f64 = 1.0;

struct Layout {
    name: &'static str,
    header: &'static str,
    /// The scenario's keys for it.
    keys: &'static str,
    /// A row for the step that begins at a time, given in standard time, with its price.
    row: fn(DateTime, f64) -> String,
}

const LAYOUTS: [Layout; 3] = [
    Layout {
        name: "pandas, with offsets",
        header: "time,price",
        keys: "",
        row: |start, price| format!("{}+01:00,{price:.2}", start.strftime("%F %T")),
    },
    Layout {
        name: "AEMO price and demand",
        header: "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        keys: "",
        row: |start, price| {
            format!("NSW1,{},7012.35,{price:.2},TRADE", (start + 5.minutes()).strftime("%Y/%m/%d %T"))
        },
    },
    Layout {
        name: "NYISO real time, through both clock changes",
        header: "\"Time Stamp\",\"Name\",\"PTID\",\"LBMP ($/MWHr)\",\"Marginal Cost Losses ($/MWHr)\"",
        keys: "where.Name = \"WEST\"",
        row: |start, price| {
            let end = (start + 5.minutes())
                .in_tz("Etc/GMT+5")
                .and_then(|end| end.in_tz("America/New_York"))
                .unwrap();
            format!("\"{}\",\"WEST\",61752,{price:.2},0.41", end.strftime("%m/%d/%Y %T"))
        },
    },
];

fn write_scenario(folder: &Path, layout: &Layout) {
    let mut text = format!("{}\n", layout.header);
    for step in 0..STEPS {
        let price = 60.0 + 45.0 * (f64::from(step) / 45.8).sin();
        writeln!(text, "{}", (layout.row)(date(2023, 1, 1).at(0, 0, 0, 0) + (5 * step).minutes(), price))
            .unwrap();
    }
    let mut archive = ZipWriter::new(File::create(folder.join("prices.zip")).unwrap());
    archive.start_file("prices.csv", SimpleFileOptions::default()).unwrap();
    archive.write_all(text.as_bytes()).unwrap();
    archive.finish().unwrap();
    let scenario = format!(
        "simulation = {{ start = 2023-01-01, days = 365 }}\n[prices]\nfile = \"prices.zip\"\n{}",
        layout.keys
    );
    fs::write(folder.join("scenario.toml"), scenario).unwrap();
}

fn main() {
    println!(
        "Reading {STEPS} rows from a zip archive: the median of {REPEATS} times, against a target of {TARGET_SECONDS} s"
    );
    for layout in &LAYOUTS {
        let folder = tempfile::tempdir().unwrap();
        write_scenario(folder.path(), layout);
        let mut seconds = [0.0; REPEATS].map(|_| {
            let start = Instant::now();
            let scenario = Scenario::load(folder.path()).unwrap();
            assert!(scenario.warnings().is_empty(), "{:?}", scenario.warnings());
            start.elapsed().as_secs_f64()
        });
        seconds.sort_by(f64::total_cmp);
        let median = seconds[REPEATS / 2];
        println!(
            "{:46}{median:7.3} s  {}",
            layout.name,
            if median < TARGET_SECONDS { "met" } else { "missed" }
        );
    }
    backtest::report();
}
