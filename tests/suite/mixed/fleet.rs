//! Mixed features: units that commit themselves, their support, obligations and markups, and exchanges.

use super::draft::Dimension::{Money, Power};
use super::draft::Draft;
use super::features::{Conflict, Feature, always, has_free_firm, has_generators, pays};
use super::system::UNITS;

fn self_commitment(draft: &mut Draft) {
    for firm in std::mem::take(&mut draft.free_firms) {
        draft.add("firm", &format!("name = '{firm}', bidding = {{ strategy = 'self_commit' }}"));
        let units = draft.rows(UNITS).iter().position(|unit| unit.text("firm") == Some(firm));
        let Some(unit) = units.filter(|_| !draft.has("commitment")) else { continue };
        draft.draw_cell((UNITS, unit), "min_mw", Power, [5.0, 25.0]);
        draft.draw_cell((UNITS, unit), "cost_no_load", Money, [10.0, 120.0]);
        draft.draw_cell((UNITS, unit), "cost_start", Money, [20.0, 600.0]);
        let (ramp_mw, up, down) = (draft.between(Power, 8.0, 50.0), draft.pick(&[1, 3]), draft.pick(&[1, 4]));
        let row = draft.row(UNITS, unit);
        row.set("ramp_up_mw", ramp_mw).set("ramp_down_mw", ramp_mw);
        row.set("min_up_hours", up).set("min_down_hours", down);
    }
}

pub const FEATURES: &[Feature] = &[
    Feature {
        name: "self commitment",
        percent: 40,
        fits: |draft| has_free_firm(draft) && !draft.has("commitment") && !draft.has("sequential commitment"),
        add: self_commitment,
        shows_in: |day| {
            day.bids.iter().any(|row| &*row.strategy == "self_commit")
                && day.commitments.iter().any(|row| row.on == 1)
        },
    },
    Feature {
        name: "fleet markups",
        percent: 50,
        fits: |draft| draft.has("self commitment"),
        add: |draft| {
            draft.set("fleet.all.scarcity_markup", "<Pure 0.2 0.8>");
            draft.set("fleet.all.cycling_markup", "<Price 5 20>");
        },
        shows_in: |day| day.bids.iter().any(|row| &*row.strategy == "self_commit" && row.markup > Some(0.1)),
    },
    Feature {
        name: "premium",
        percent: 10,
        fits: has_generators,
        add: |draft| draft.set("fleet.unit.g2.premium", "<Price 5 30>"),
        shows_in: |day| pays(day, "premium"),
    },
    Feature {
        name: "tariff",
        percent: 6,
        fits: has_generators,
        add: |draft| draft.set("fleet.unit.g3.tariff", "<Price 50 90>"),
        shows_in: |day| pays(day, "tariff"),
    },
    Feature {
        name: "must-run output",
        percent: 10,
        fits: has_generators,
        add: |draft| draft.set("fleet.unit.g4.must_run_share", "<Pure 0.1 0.3>"),
        shows_in: |day| day.production.iter().any(|row| &*row.unit == "g4" && row.mwh > 0.0),
    },
    Feature {
        name: "maintenance",
        percent: 8,
        fits: has_generators,
        add: |draft| draft.set("fleet.unit.g4.maintenance", "<Pure 0.3 0.6>"),
        shows_in: |day| day.production.iter().any(|row| &*row.unit == "g4" && row.mwh > 0.0),
    },
    Feature {
        name: "exchange",
        percent: 12,
        fits: always,
        add: |draft| {
            draft.add(
                "exchange",
                "name = 'abroad', bus = <bus>, imports = <Power 0 20>, exports = <Power 0 20>",
            );
            let slope = 1.0 / draft.between(super::draft::Dimension::Slope, 2.0, 10.0);
            draft.extend_last("exchange", &format!("mw_per_price = {slope:e}"));
        },
        shows_in: |day| day.dispatch.iter().any(|row| row.kind == "exchange" && row.mw != 0.0),
    },
];
pub const CONFLICTS: &[Conflict] = &[
    Conflict { features: ["self commitment", "reserve"], words: ["self_commit", "reserve"] },
    Conflict { features: ["must-run output", "pay as bid"], words: ["must-run", "pricing"] },
];
