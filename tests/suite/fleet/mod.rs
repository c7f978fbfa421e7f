//! What makes a real fleet offer other than its marginal cost.
