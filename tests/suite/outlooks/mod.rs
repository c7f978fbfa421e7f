//! Outlooks, forecasts and backtests.
