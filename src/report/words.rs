//! Figures as a person reads them.

/// With commas between the thousands.
pub(crate) fn figure(value: f64, decimals: usize) -> String {
    let mut text = format!("{:.decimals$}", value.abs());
    let is_zero = !text.contains(|digit: char| ('1'..='9').contains(&digit));
    for position in (1..text.find('.').unwrap_or(text.len())).rev().skip(2).step_by(3) {
        text.insert(position, ',');
    }
    if value < 0.0 && !is_zero { format!("-{text}") } else { text }
}

/// Such as "1 bus" or "24 buses".
pub(crate) fn count(number: usize, one: &str, many: &str) -> String {
    format!("{} {}", figure(number as f64, 0), if number == 1 { one } else { many })
}

/// With about three figures that count, and no decimals that do not.
pub(crate) fn amount(value: f64) -> String {
    match value.abs() {
        1e9.. => format!("{} billion", figure(value / 1e9, 2)),
        1e6.. => format!("{} million", figure(value / 1e6, 2)),
        size if size >= 100.0 || value.fract() == 0.0 => figure(value, 0),
        size => figure(value, if size >= 1.0 { 2 } else { (2.0 - size.log10().floor()).min(6.0) as usize }),
    }
}

/// A mean, and any ends of its interval, with the decimals that tell those apart.
pub(crate) fn with_interval([mean, lower, upper]: [Option<f64>; 3]) -> String {
    let Some(mean) = mean else { return "none".to_owned() };
    let Some((lower, upper)) = lower.zip(upper).filter(|(lower, upper)| upper - lower > 1e-9) else {
        return amount(mean);
    };
    let [mean, lower, upper] = [mean, lower, upper]
        .map(|value| figure(value, (1.0 - (upper - lower).log10().floor()).clamp(0.0, 9.0) as usize));
    format!("{mean} ({lower} to {upper})")
}

#[cfg(test)]
mod tests {
    use super::figure;

    #[test]
    fn figures_are_grouped_by_thousands() {
        assert_eq!(
            [figure(-1_234_567.891, 2), figure(999.0, 0), figure(1000.0, 0), figure(-0.001, 1)],
            ["-1,234,567.89", "999", "1,000", "0.0"]
        );
    }
}
