//! What the engine does on simulated networks, in one folder or file for each feature.

#![cfg(test)]

mod advertising;
mod links;
mod policies;
mod properties;
mod watch;
