//! Changes of ownership, the market-power study, and market-based redispatch.
