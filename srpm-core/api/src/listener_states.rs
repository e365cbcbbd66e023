//! How each configured TCP port is doing.

use std::collections::BTreeMap;

use srpm_view::summary::ListenerState;

/// By service.
pub(crate) type ListenerStates = BTreeMap<&'static str, ListenerState>;
