//! Serving results over TCP.

use std::net::SocketAddr;

use super::{PM, number};
use crate::command::arguments::Arguments;
use crate::command::line::{Line, option};
use crate::command::syntax::{Node, value, word};
use crate::command::value::Type::{File, PolicyEndpoint};
use crate::settings::GrpcListener;

const LISTEN: Node = word("listen", "Where to listen");
const ADDRESS: Node = value(
    "ADDRESS",
    PolicyEndpoint,
    "An address of this router, or zero for all",
);
const PORT: Node = word("port", "Port to listen on");
const PORT_NUMBER: Node = number(1, 65535, "TCP port");
const PEM: Node = value("FILE", File, "Absolute path of a PEM file");

pub(super) const LINES: &[Line] = &[
    Line {
        about: "Serves [metrics](prometheus.md) at `/metrics`, to anyone who reaches the address.",
        identity: &[PM, word("prometheus", "Serve metrics over HTTP"), LISTEN],
        rest: &[ADDRESS, PORT, PORT_NUMBER],
        effect: option(|config, words| {
            config.listeners.prometheus = address(words);
            Ok(())
        }),
    },
    Line {
        about: "Serves [gRPC](grpc.md) over TCP too, to clients with a certificate from `client-ca`. \
                The files are read again for each connection.",
        identity: &[PM, word("grpc", "Serve gRPC with mutual TLS"), LISTEN],
        rest: &[
            ADDRESS,
            PORT,
            PORT_NUMBER,
            word("certificate", "This router's certificate chain"),
            PEM,
            word("private-key", "The key of that certificate"),
            PEM,
            word("client-ca", "Who signs the clients' certificates"),
            PEM,
        ],
        effect: option(|config, words| {
            config.listeners.grpc = grpc(words);
            Ok(())
        }),
    },
];

fn address(words: &Arguments) -> Option<SocketAddr> {
    Some(SocketAddr::new(
        words.optional("listen")?,
        words.optional("port")?,
    ))
}

fn grpc(words: &Arguments) -> Option<GrpcListener> {
    Some(GrpcListener {
        address: address(words)?,
        certificate: words.optional("certificate")?,
        private_key: words.optional("private-key")?,
        client_ca: words.optional("client-ca")?,
    })
}
