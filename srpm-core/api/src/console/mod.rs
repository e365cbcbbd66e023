//! `show`, `clear`, `ping` and `traceroute` over a Unix stream socket.
//!
//! The client sends one line, ending in a newline. The server streams text, then a NUL byte and
//! one status byte: `0` for success, or `1` for a failure, whose cause is a line that starts
//! with `% `.
//!
//! A client that shuts down its writing half interrupts a ping, and still gets the whole answer.

mod answers;
mod client;
pub(crate) mod output;
mod relay;
mod server;
pub(crate) mod socket_file;
#[cfg(test)]
mod tests;

pub(crate) use answers::answer_all;
pub use client::{Status, ask, follow};
pub(crate) use server::listen;

const END_OF_TEXT: u8 = 0;
const SUCCESS: u8 = b'0';
const FAILURE: u8 = b'1';
