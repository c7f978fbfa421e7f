//! `outlook.forecasts`: the user's own forecast of each day. Members and quantiles have columns of their own,
//! as in `price_q10`, or rows of their own, with a column that labels them.

use super::forecast_rows::{ForecastFile, Part};
use crate::bidding::outlook::given::{DayForecast, SeriesForecast};
use crate::error::{Result, listing};
use crate::scenario::input::range::normalised;
use crate::scenario::input::section::Field;
use crate::scenario::sections::Context;
use crate::time::Intervals;

const PROBABILITY: &str = "probability";
const SEPARATORS: [char; 4] = ['_', ' ', '-', '.'];

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Point,
    Member,
    /// With its level, as a share or as a percentage.
    Quantile(f64),
}

/// A column that is read.
struct Column {
    name: String,
    /// `None` for the price.
    profile: Option<usize>,
    form: Form,
}

/// The level in a label such as `q10`, `P90`, `10%` or `0.1`.
fn level(label: &str) -> Option<f64> {
    let figure = label.trim_start_matches(char::is_alphabetic).trim_start_matches(['_', ' ']);
    let level: f64 = figure.trim_end_matches(['%', ' ']).replace(',', ".").parse().ok()?;
    (0.0..=100.0).contains(&level).then_some(level)
}

/// What the rest of a column's name says, after the name of its series.
fn form(suffix: &str) -> Option<Form> {
    let (word, figure) =
        suffix.split_at(suffix.find(|own: char| own.is_ascii_digit()).unwrap_or(suffix.len()));
    let is_count = figure.parse::<u32>().is_ok();
    match word.trim_matches(SEPARATORS) {
        "" | "forecast" | "point" | "mean" if figure.is_empty() => Some(Form::Point),
        "" | "m" | "member" | "e" | "ens" | "ensemble" | "s" | "scenario" if is_count => Some(Form::Member),
        "" | "q" | "p" | "quantile" => level(figure).map(Form::Quantile),
        _ => None,
    }
}

fn classify(name: &str, price: &str, profiles: &[String]) -> Option<Column> {
    let lower = name.to_lowercase();
    let without_unit = lower.split(['[', '(']).next().unwrap_or_default().trim();
    let form_after = |series: &str| {
        let series = series.to_lowercase();
        if lower == series { Some(Form::Point) } else { form(without_unit.strip_prefix(&series)?) }
    };
    // The longest name wins, so that `wind_2` is a profile of its own if there is one.
    let of_profiles = profiles.iter().enumerate().filter_map(|(index, own)| Some((index, form_after(own)?)));
    let (profile, form) = match of_profiles.max_by_key(|&(index, _)| profiles[index].len()) {
        Some((index, form)) => (Some(index), form),
        None => (None, form_after(price).or_else(|| form_after(""))?),
    };
    Some(Column { name: name.to_owned(), profile, form })
}

/// The columns to read. Of each series those are its members, or else its quantiles, or else its point forecast.
fn choose_columns(file: &ForecastFile, names: &[String], profiles: &[String]) -> Result<Vec<Column>> {
    let named = file.named_column()?;
    let classified = names.iter().map(|name| classify(name, named.as_deref().unwrap_or("price"), profiles));
    let mut columns: Vec<Column> = classified.flatten().collect();
    let is_known = |name: &&String| columns.iter().any(|column| column.name == **name);
    let others: Vec<&String> =
        names.iter().filter(|name| !is_known(name) && !name.eq_ignore_ascii_case(PROBABILITY)).collect();
    if columns.iter().all(|column| column.profile.is_some()) {
        match others[..] {
            [only] if named.is_none() => {
                columns.push(Column { name: only.clone(), profile: None, form: Form::Point })
            }
            _ => {
                let price = named.as_deref().unwrap_or("price");
                return Err(file.table.error(format_args!(
                    "there is no forecast of the price among the columns {}; expected one such as {price}, \
                     {price}_q10 or {price}_member1, or name another with outlook.forecasts.column",
                    listing(names, 12)
                )));
            }
        }
    }
    let rank = |form: Form| match form {
        _ if file.label_column.is_some() => u8::from(form == Form::Point),
        Form::Point => 0,
        Form::Quantile(_) => 1,
        Form::Member => 2,
    };
    let ranks: Vec<_> = columns.iter().map(|column| (column.profile, rank(column.form))).collect();
    columns.retain(|column| {
        !ranks.iter().any(|&(other, best)| other == column.profile && best > rank(column.form))
    });
    for (index, column) in columns.iter().enumerate() {
        let is_twin = |other: &&Column| (other.profile, other.form) == (column.profile, column.form);
        if let Some(twin) = columns[..index].iter().find(is_twin).filter(|_| column.form != Form::Member) {
            return Err(file
                .table
                .error(format_args!("{} and {} forecast the same; keep one", twin.name, column.name)));
        }
        if let Some(labels) = file.label_column.filter(|_| column.form != Form::Point) {
            let name = &column.name;
            return Err(file.table.error(format_args!(
                "{name} names a member or a quantile, and so does the column {labels}; use one way or the other"
            )));
        }
    }
    Ok(columns)
}

/// Levels are percentages if any exceeds 1.
fn quantiles(mut paths: Vec<(f64, Vec<f64>)>) -> SeriesForecast {
    if paths.iter().any(|(level, _)| *level > 1.0) {
        paths.iter_mut().for_each(|(level, _)| *level /= 100.0);
    }
    SeriesForecast::quantiles(paths)
}

/// One series on one day. `probabilities` are those of the parts, if the file gives them.
fn series_forecast(
    file: &ForecastFile,
    columns: &[(usize, &Column)],
    parts: &[Part],
    probabilities: Option<&[f64]>,
) -> Result<SeriesForecast> {
    let (mut levels, mut paths) = (Vec::new(), Vec::new());
    for part in parts {
        for &(index, column) in columns {
            paths.push(part.columns[index].clone());
            if let Form::Quantile(level) = column.form {
                levels.push(level);
            } else if file.label_column == Some("quantile") {
                let advice = "expected a level such as 0.1 or 10%";
                let refusal = || file.table.error(format_args!("a quantile is \"{}\"; {advice}", part.label));
                levels.push(level(&part.label).ok_or_else(refusal)?);
            }
        }
    }
    if !levels.is_empty() {
        return Ok(quantiles(levels.into_iter().zip(paths).collect()));
    }
    let equal = vec![1.0 / paths.len() as f64; paths.len()];
    Ok(SeriesForecast::ensemble(probabilities.unwrap_or(&equal).iter().copied().zip(paths).collect()))
}

/// The forecast of each day of the run, held or averaged over `intervals`.
pub(super) fn read(field: &Field, intervals: Intervals, context: &mut Context) -> Result<Vec<DayForecast>> {
    let Some(file) = ForecastFile::open(field, context)? else { return Ok(Vec::new()) };
    let profiles: Vec<String> = context.profiles.names().map(str::to_owned).collect();
    let (mut names, price) = (file.value_columns(context)?, file.named_column()?);
    // A member or a quantile whose cells are not numbers must be refused: without it the forecast is another.
    let is_path = |name: &&str| {
        classify(name, price.as_deref().unwrap_or("price"), &profiles)
            .is_some_and(|own| own.form != Form::Point)
    };
    for name in file.table.columns().filter(is_path) {
        if !names.iter().any(|own| own.eq_ignore_ascii_case(name)) {
            names.push(name.to_owned());
        }
    }
    let columns = choose_columns(&file, &names, &profiles)?;
    let is_weighted =
        file.table.has(PROBABILITY) && file.label_column.is_some_and(|labels| labels != "quantile");
    let mut wanted: Vec<(&str, bool)> =
        columns.iter().map(|own| (own.name.as_str(), own.profile.is_some())).collect();
    wanted.extend(is_weighted.then_some((PROBABILITY, true)));
    let is_unread = |name: &&String| !wanted.iter().any(|(own, _)| own.eq_ignore_ascii_case(name));
    let unread: Vec<&String> = names.iter().filter(is_unread).collect();
    if !unread.is_empty() {
        file.table.warn(file.table.file(), format_args!(
            "these columns are not read: {}; the price and each profile take their members, or else their quantiles, or else their point forecast",
            listing(&unread, 8)
        ));
    }

    let forecast = |(parts, day): (Vec<Part>, u32)| {
        let weights = || parts.iter().map(|part| part.columns[columns.len()][0]).collect::<Vec<f64>>();
        let probabilities = is_weighted.then(|| normalised(&weights())).transpose().map_err(|sum| {
            file.table.error(format_args!("the probabilities of day {day} sum to {sum}; expected 1"))
        })?;
        let series = |profile: Option<usize>| {
            let own: Vec<_> =
                columns.iter().enumerate().filter(|(_, column)| column.profile == profile).collect();
            (!own.is_empty())
                .then(|| series_forecast(&file, &own, &parts, probabilities.as_deref()))
                .transpose()
        };
        let price = series(None)?.expect("a file without a price has been refused");
        let profiles: Vec<_> =
            (0..profiles.len()).map(|profile| series(Some(profile))).collect::<Result<_>>()?;
        let sizes: Vec<usize> =
            profiles.iter().flatten().chain([&price]).filter_map(SeriesForecast::members).collect();
        if let Some(other) = sizes.iter().find(|&&size| size != sizes[0]) {
            let first = sizes[0];
            return Err(file.table.error(format_args!(
                "one series has {first} members and another has {other}; members go together, so expected as many of each"
            )));
        }
        Ok(DayForecast { price, profiles })
    };
    file.days(&wanted, intervals, context)?.into_iter().zip(1..).map(forecast).collect()
}
