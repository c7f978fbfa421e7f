//! Mixed features: what coalitions promise and gain, and how they form.

use gridbazaar::Day;

use super::draft::Draft;
use super::features::{Conflict, Feature};

fn has_coalition(draft: &Draft) -> bool {
    draft.has("coalition")
}

fn shares_profit(day: &Day) -> bool {
    !day.gains.is_empty() && day.ledger.iter().any(|row| row.item == "coalition_share")
}

pub const FEATURES: &[Feature] = &[
    Feature {
        name: "validation",
        percent: 100,
        fits: has_coalition,
        add: |draft| draft.set("outlook.validation_scenarios", 3),
        shows_in: |day| day.coalitions.iter().any(|row| row.validated_surplus.is_some()),
    },
    Feature {
        name: "decisions by trial",
        percent: 50,
        fits: has_coalition,
        add: |draft| {
            let basis = draft.pick(&["validated", "realised"]);
            draft.set("coalitions.decide_on", format!("'{basis}'"));
        },
        shows_in: shares_profit,
    },
    Feature {
        name: "free exit",
        percent: 25,
        fits: has_coalition,
        add: |draft| {
            let notice_days = draft.pick(&[0, 1]);
            draft.set("coalitions.formation", "'merge_split'");
            draft.set("coalitions.exit", "'free'");
            draft.set("coalitions.notice_days", notice_days);
            draft.set("coalitions.switching_cost", "<Money 0.01 0.05>");
        },
        shows_in: shares_profit,
    },
    Feature {
        name: "dual allocation",
        percent: 40,
        fits: has_coalition,
        add: |draft| draft.set("coalitions.allocation", "'dual'"),
        shows_in: shares_profit,
    },
    Feature {
        name: "screening",
        percent: 30,
        fits: has_coalition,
        add: |draft| draft.set("coalitions.screening", true),
        shows_in: shares_profit,
    },
];
pub const CONFLICTS: &[Conflict] =
    &[Conflict { features: ["dual allocation", "price maker"], words: ["allocation", "price_maker"] }];
