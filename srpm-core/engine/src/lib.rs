//! Configuration, sessions, scheduling and results.
