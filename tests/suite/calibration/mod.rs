//! Observed prices, and calibration to them.
