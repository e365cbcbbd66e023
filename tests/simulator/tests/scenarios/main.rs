//! What the engine does on simulated networks, in one folder or file for each feature.

#![cfg(test)]

mod advertising;
mod by_hand;
mod computed;
mod costs;
mod counting;
mod links;
mod lsp_ping;
mod mistakes;
mod policies;
mod properties;
mod reasons;
mod rfc6374;
mod session_lines;
mod stamp;
mod topology;
mod triangle;
mod watch;
