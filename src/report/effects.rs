//! A sweep's effects: each measure by setting, with its interval and its paired difference from the first.

use super::chart::{ALARM, COLOURS, Chart, GREY, Shape};
use super::number;
use super::page::{Page, Section};
use super::words::{count, with_interval};
use crate::error::Result;
use crate::results::Stored;

/// The measures that are drawn, with their names and units. `effects.csv` has all.
const MEASURES: [[&str; 3]; 18] = [
    ["gain", "Gain of the coalitions' members over a twin run apart", "money"],
    ["mean_price", "Mean day-ahead price", "per MWh"],
    ["window.paid_price", "Price that loads paid over the last days", "per MWh"],
    ["regret", "Largest regret", "share of profit"],
    ["production_cost", "Production cost", "money"],
    ["load_payment", "What loads paid", "money"],
    ["realised_surplus", "Realised coalition surplus", "money"],
    ["validated_surplus", "Validated coalition surplus", "money"],
    ["surplus", "Planned coalition surplus", "money"],
    ["lerner", "Lerner index", "share of the price"],
    ["shed_mwh", "Shed load", "MWh"],
    ["hhi", "HHI", "from 0 to 1"],
    ["congested_hours", "Congested hours", "hours"],
    ["welfare_loss", "Welfare loss", "money"],
    ["redispatch_cost", "Redispatch cost", "money"],
    ["emissions_t", "Emissions", "tonnes"],
    ["reactive_payment", "Payment for reactive power", "money"],
    ["capacity_price", "Capacity price", "per MW and day"],
];
/// These have a finding even where no setting differs from the first.
const LEADING: [&str; 2] = ["gain", "mean_price"];
const MOST_SETTINGS: usize = 60;
const MOST_FINDINGS: usize = 5;

/// A setting's place, with a mean and its interval's ends.
type Estimate = (usize, [f64; 3]);

fn is_clear((_, [_, lower, upper]): &Estimate) -> bool {
    *lower > 0.0 || *upper < 0.0
}

fn marked(chart: Chart, name: &str, colour: usize, estimates: &[Estimate]) -> Chart {
    let colour = [COLOURS[0], ALARM][colour];
    let wires = estimates.iter().map(|&(row, [_, lower, upper])| [(lower, row as f64), (upper, row as f64)]);
    chart.with("", colour, Shape::Wires(wires.collect(), 5)).with(
        name,
        colour,
        Shape::Dots(estimates.iter().map(|&(row, [mean, ..])| (mean, row as f64)).collect()),
    )
}

pub(super) fn add(stored: &Stored, page: &mut Page) -> Result<()> {
    let [keys, settings] = ["keys", "settings"].map(|key| stored.summary[key].clone());
    let (keys, settings): (Vec<String>, Vec<Vec<String>>) = (
        serde_json::from_value(keys).unwrap_or_default(),
        serde_json::from_value(settings).unwrap_or_default(),
    );
    let short = |value: &String| {
        value.rsplit_once('/').map_or(value.as_str(), |(_, file)| file).trim_end_matches(".toml").to_owned()
    };
    let labels: Vec<String> = settings
        .iter()
        .take(MOST_SETTINGS)
        .map(|values| values.iter().map(short).collect::<Vec<_>>().join(", "))
        .collect();
    let (varied, [seeds, failed, done, runs]) =
        (keys.join(", "), ["seeds", "failed", "done", "runs"].map(|key| number(stored, key) as usize));
    page.subtitle = format!(
        "A sweep of {} by {}{}{varied}",
        count(settings.len(), "setting", "settings"),
        count(seeds, "seed", "seeds"),
        if keys.is_empty() { "" } else { ", varying " }
    );
    page.findings.extend(
        (done < runs).then(|| format!("Only {done} of {runs} runs are done, so there are no effects yet.")),
    );
    page.findings.extend(
        (failed > 0).then(|| format!("{failed} of {runs} runs failed and are left out; runs.csv says why.")),
    );
    page.findings.extend(
        (settings.len() > MOST_SETTINGS)
            .then(|| format!("The first {MOST_SETTINGS} settings are drawn; effects.csv has all.")),
    );

    let rows = stored.rows(
        "effects",
        ["measure"],
        ["setting", "mean", "lower", "upper", "difference", "difference_lower", "difference_upper"],
    )?;
    let mut found = 0;
    let has_regret = rows.iter().any(|([name], figures)| name == "regret" && !figures[1].is_nan());
    for [measure, title, unit] in
        MEASURES.into_iter().filter(|[measure, ..]| has_regret || *measure != "window.paid_price")
    {
        let own = rows.iter().filter(|([name], figures)| {
            name == measure && (1..=labels.len()).contains(&(figures[0] as usize))
        });
        let split = |&(_, [setting, mean, lower, upper, difference @ ..]): &(_, [f64; 7])| {
            ((setting as usize - 1, [mean, lower, upper]), (setting as usize - 1, difference))
        };
        let (levels, mut differences): (Vec<Estimate>, Vec<Estimate>) = own.map(split).unzip();
        if levels.iter().all(|(_, [mean, ..])| *mean == 0.0) {
            continue;
        }
        differences.retain(|&(setting, [mean, ..])| setting > 0 && !mean.is_nan());
        let chart = |heading: &str| Chart::of_rows(heading, &format!("{title}, {unit}"), labels.clone());
        let level = marked(chart("Mean, with its 95% interval"), "", 0, &levels).noting(if keys.is_empty() {
            String::new()
        } else {
            format!("Rows are values of {varied}.")
        });
        let (clear, unclear): (Vec<Estimate>, Vec<Estimate>) =
            differences.iter().partition(|estimate| is_clear(estimate));
        let paired =
            chart("Difference from the first setting, seed by seed").with("", GREY, Shape::Upright(0.0));
        let paired = marked(
            marked(paired, "its interval holds 0", 0, &unclear),
            "its interval does not hold 0",
            1,
            &clear,
        );
        let words = |figures: [f64; 3]| {
            with_interval(figures.map(|figure| Some(figure).filter(|figure| !figure.is_nan())))
        };
        let finding = match clear.iter().max_by(|a, b| a.1[0].abs().total_cmp(&b.1[0].abs())) {
            _ if found == MOST_FINDINGS => String::new(),
            Some(&(setting, figures)) => format!(
                "With {varied} at {} in place of {}, it changes by {}.",
                labels[setting],
                labels[0],
                words(figures)
            ),
            None if !LEADING.contains(&measure) => String::new(),
            None if differences.is_empty() || seeds < 2 => format!("It is {} {unit}.", words(levels[0].1)),
            None => format!(
                "It is {} {unit} in the first setting, and no other differs clearly.",
                words(levels[0].1)
            ),
        };
        found += usize::from(!finding.is_empty());
        page.sections.extend(Section::new(title, finding, [level, paired]));
    }
    page.footer = format!(
        "Brackets hold 95% intervals over the seeds, each by itself: of many, some will miss by chance. {}",
        page.footer
    );
    Ok(())
}
