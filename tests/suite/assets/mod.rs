//! What portfolios hold, and how they answer and move prices.
