//! The TCP ports that serve results.

use std::net::SocketAddr;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Listeners {
    pub prometheus: Option<SocketAddr>,
    pub grpc: Option<GrpcListener>,
}

/// The strings name PEM files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GrpcListener {
    pub address: SocketAddr,
    pub certificate: String,
    pub private_key: String,
    pub client_ca: String,
}
