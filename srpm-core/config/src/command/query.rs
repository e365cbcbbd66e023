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
        /// `active`, `idle` or `failed`.
        state: Option<String>,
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
        name: Option<String>,
        json: bool,
    },
    Profiles {
        name: Option<String>,
        json: bool,
    },
    Policies {
        color: Option<u32>,
        endpoint: Option<IpAddr>,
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
