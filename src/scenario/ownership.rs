//! Mergers and divestitures.

#[derive(Clone, Debug, Default)]
pub(crate) struct OwnershipChanges {}
