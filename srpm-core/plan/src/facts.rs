//! The input of planning.

use std::collections::BTreeMap;

use srpm_config::{Config, PolicyKey};
use srpm_dataplane::Topology;

use crate::labels::PrefixSids;
use crate::{HeadendPolicy, Reports};

/// Everything that plans are made from.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub config: &'a Config,
    pub topology: &'a Topology,
    pub reports: &'a Reports,
    pub prefix_sids: &'a PrefixSids,
    pub policies: &'a BTreeMap<PolicyKey, HeadendPolicy>,
}
