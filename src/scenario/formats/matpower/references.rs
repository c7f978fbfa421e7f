//! Several reference buses in one island. MATPOWER holds the angle of each, which restricts the dispatch.

use super::Purpose;
use super::rows::Row;
use crate::error::Result;
use crate::grid::{Branch, Circuit, Islands, Network};
use crate::scenario::input::range::ANY;
use crate::scenario::input::source::Inputs;
use crate::units::BusId;

/// A tie carries nothing, so any reactance gives the same result. This one is of the usual size.
const TIE: Circuit = Circuit { resistance: 0.0, reactance: 0.1, charging: 0.0, tap: 1.0 };

/// Ties each further reference bus to its island's first, with a warning. The tie is a branch whose phase shift
/// and both angle limits equal the difference of the two angles, so that it fixes that difference and has no flow.
pub(super) fn hold_angles(
    network: &mut Network,
    bus_rows: &[Row],
    purpose: Purpose,
    inputs: &mut Inputs,
) -> Result<()> {
    let closed: Vec<bool> = network.branches.iter().map(|branch| branch.in_service).collect();
    let islands = Islands::find(network, &closed);
    for bus in network.bus_ids() {
        let first = islands.references[islands.of[bus.0]];
        if !network.buses[bus.0].is_reference || bus == first {
            continue;
        }
        let (number, first_number) = (network.number(bus), network.number(first));
        let outcome = if purpose.uses_ac_model() {
            // In the AC model the tie would carry reactive power.
            "Unlike in MATPOWER, its angle is not held, because the reactive market is on".to_owned()
        } else {
            let angle = |bus: BusId| bus_rows[bus.0].get(9, "Va", ANY).map(f64::to_radians);
            let difference = angle(first)? - angle(bus)?;
            network.branches.push(Branch {
                shift_rad: difference,
                angle_limits_rad: (difference, difference),
                ..Branch::new(first, bus, TIE, network.base_mva)
            });
            let tie = format!(" by an added branch {} without flow", network.branches.len());
            let means = if purpose == Purpose::Dispatch { "" } else { &tie };
            format!(
                "As in MATPOWER, both angles are held{means}, which restricts the dispatch and moves prices"
            )
        };
        inputs.warn(
            &bus_rows[bus.0].place,
            format_args!(
                "bus {number} is a second reference bus in the island of bus {first_number}. {outcome}; if one reference is meant, give this bus type 2"
            ),
        );
    }
    Ok(())
}
