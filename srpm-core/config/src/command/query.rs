//! Commands that are answered, and leave the configuration alone.

use std::net::IpAddr;

use super::Ping;
use crate::settings::PolicyKey;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TopologyQuery {
    Links,
    To(IpAddr),
    Policy(PolicyKey),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Query {
    Summary {
        json: bool,
    },
    Sessions {
        detail: bool,
        json: bool,
    },
    Session {
        name: String,
        detail: bool,
        json: bool,
    },
    History {
        name: String,
        json: bool,
    },
    Interfaces {
        json: bool,
    },
    Policies {
        json: bool,
    },
    Psids {
        json: bool,
    },
    Responder {
        json: bool,
    },
    BgpLs {
        json: bool,
    },
    Topology {
        query: TopologyQuery,
        json: bool,
    },
    ClearCounters {
        name: Option<String>,
    },
    Ping(Box<Ping>),
}
