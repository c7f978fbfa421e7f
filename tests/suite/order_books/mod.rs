//! Order books, blocks and link limits.
