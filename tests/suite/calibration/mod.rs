//! Observed prices, and calibration to them.

mod observed;
