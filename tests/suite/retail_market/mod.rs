//! Retailers that compete.
