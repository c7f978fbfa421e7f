//! Retail tariffs, and the choices of consumers and retailers among them.
