//! Wire formats, state machines and statistics, without I/O or a clock.

#![forbid(unsafe_code)]

mod address;
mod deprecated;
pub mod idle;
pub mod lsp_ping;
pub mod measure;
pub mod mpls;
pub mod rate_limit;
pub mod rfc6374;
pub mod stamp;
#[cfg(test)]
mod testing;
pub mod time;
pub mod udp;
