//! The apostrophe that keeps a spreadsheet from taking a name in a table for a formula.

/// Whether a spreadsheet would take it for a formula, once any apostrophes that guard it are gone.
pub(super) fn needs_guard(text: &str) -> bool {
    text.trim_start_matches('\'').trim_start().starts_with(['=', '+', '-', '@'])
}

/// A cell's text as it was before it was written.
pub(crate) fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(text)
}
