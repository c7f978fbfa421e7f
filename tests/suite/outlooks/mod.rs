//! Outlooks: the model, perfect foresight, users' own forecasts, their scores and a backtest's capture.

mod forecasts;
mod methods;
