//! When a measurement becomes an advertisement, and in which units.
