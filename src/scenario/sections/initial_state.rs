//! The state of each unit before the first day, where the table of units leaves it open.

use crate::market::commitment::plant::State;
use crate::scenario::input::source::Inputs;
use crate::scenario::{Scenario, Unit};
use crate::units::Mw;

/// A unit without an initial state has long been off, and starts within its limits like any other.
/// The exception is a unit that commitment never switches off: it was already running, at an output
/// that is not known. No ramp can limit the first hour from an unknown output, so the user is told.
pub(super) fn complete(scenario: &mut Scenario, inputs: &mut Inputs) {
    if !scenario.design.commits && !scenario.design.has_self_commitment {
        return;
    }
    let mut unknown = Vec::new();
    for unit in scenario.units.iter_mut().filter(|unit| unit.in_service && has_binding_ramp(unit)) {
        if unit.initial == State::default() && is_never_switched_off(unit) {
            unit.initial.on = true;
        }
        if unit.initial.on && unit.initial.mw.is_none() {
            unknown.push(&*unit);
        }
    }
    if let Some(first) = unknown.first() {
        let names: Vec<&String> = unknown.iter().map(|unit| &unit.name).collect();
        inputs.warn(
            &first.place,
            format_args!(
                "no ramp limits the first hour of {}, on before day 1 at an unknown output; give initial_mw",
                crate::error::listing(&names, 5)
            ),
        );
    }
}

fn has_binding_ramp(unit: &Unit) -> bool {
    let limits = unit.limits();
    limits.ramp_up_mw.min(limits.ramp_down_mw).min(limits.stop_mw) < unit.max_mw
}

/// Whether it has no minimum output, no limit on a start, and no fixed cost at any price of fuel.
fn is_never_switched_off(unit: &Unit) -> bool {
    let mut costs = unit.cost.iter().chain(unit.burn.as_ref().map(|burn| &burn.used));
    unit.min_mw <= 0.0
        && unit.limits().start_mw.is_infinite()
        && costs.all(|cost| cost.total(Mw(0.0)).0 == 0.0)
        && unit.starts.iter().all(|start| start.cost == 0.0 && start.fuel == 0.0)
}
