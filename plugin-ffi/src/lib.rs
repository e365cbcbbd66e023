//! The bridge between FRR's pathd and the engine.
