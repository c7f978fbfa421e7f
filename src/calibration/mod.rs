//! The search for the values of keys that bring simulated prices closest to observed ones.
