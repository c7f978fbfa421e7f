//! Who joins whom among eight unlike players, and how does the membership fee change that?
//!
//! `cargo run --release --example coalition_fees`

use gridbazaar::{Scenario, Simulation};

fn main() -> gridbazaar::Result<()> {
    for fee in [60, 120, 240] {
        let scenario = Scenario::loader("eight-players").set("coalitions.cost_per_member", fee).load()?;
        let mut simulation = Simulation::new(&scenario)?;
        println!("At a fee of {fee} a day:");

        let (mut member_days, mut coalition_days, mut stable_days) = (0, 0, 0);
        while let Some(day) = simulation.step()? {
            for change in &day.formation {
                println!(
                    "  day {:2}: {} into {}, for {:.0} a day",
                    change.day, change.change, change.after, change.gain
                );
            }
            member_days += day.allocations.len();
            coalition_days += day.stability.len();
            stable_days += day.stability.iter().filter(|row| row.in_core == Some(true)).count();
        }

        let summary = simulation.summary();
        println!("  {:.1} players in a coalition on average", member_days as f64 / f64::from(summary.days));
        println!("  allocations in the core on {stable_days} of {coalition_days} coalition-days");
        if let (Some(validated), Some(gain)) = (summary.validated_surplus, summary.gain) {
            println!(
                "  surplus after fees: {validated:.0} validated, {:.0} realised",
                summary.realised_surplus
            );
            println!("  the members made {gain:.0} more than in a twin run apart");
        }
        if let (Some(by_firm), Some(by_coalition)) = (summary.hhi, summary.hhi_by_coalition) {
            println!("  HHI {by_firm:.4} by firm, {by_coalition:.4} by coalition\n");
        }
    }
    Ok(())
}
