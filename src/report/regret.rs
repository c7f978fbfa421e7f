//! The report's section on regret: whether the run's last days are an equilibrium.

use super::Run;
use super::chart::{ALARM, Chart, Shape};
use super::page::Section;
use super::words::{amount, count, figure};
use crate::error::Result;
use crate::results::TOLERATED_REGRET;

impl Run<'_> {
    pub(super) fn regret(&self) -> Result<Option<Section>> {
        let (mut regrets, mut forgone) = (Vec::new(), Vec::new());
        self.stored.scan(
            "regret",
            ["firm"],
            ["regret", "profit", "hindsight_profit"],
            |[firm], [regret, profit, hindsight]| {
                regrets.push((firm.to_owned(), 100.0 * regret));
                forgone.push((firm.to_owned(), hindsight - profit));
            },
        )?;
        let Some((firm, largest)) = regrets.iter().max_by(|a, b| a.1.total_cmp(&b.1)).cloned() else {
            return Ok(None);
        };
        let window = |key: &str| self.stored.summary["window"][key].as_f64();
        let verdict = if largest > 100.0 * TOLERATED_REGRET {
            format!("That is not an equilibrium: {firm} has a regret of {}%.", figure(largest, 1))
        } else {
            format!("No firm's regret is above {}%.", figure(largest, 1))
        };
        let finding = format!(
            "Over the last {} the mean price was {}{}. {verdict}",
            count(window("days").unwrap_or(1.0) as usize, "day", "days"),
            amount(window("mean_price").unwrap_or(f64::NAN)),
            window("paid_price")
                .map_or(String::new(), |price| format!(", and loads paid {} per MWh", amount(price))),
        );
        let charts = [
            Chart::ranking("Regret by firm", "Share of the best fixed rule's profit that was forgone, %", regrets)
                .with("5%", ALARM, Shape::Upright(100.0 * TOLERATED_REGRET))
                .noting("Against the best single asking price, quantity or slope, with all other offers as they were."),
            Chart::ranking("Forgone with hindsight", "Money a day", forgone)
                .noting("Against the best offer for each hour. It stays above 0 in a mixed equilibrium."),
        ];
        Ok(Section::new("Equilibrium", finding, charts))
    }
}
