// Gives pathd's dynamic candidates the segment lists that the engine has computed. Like a PCE's,
// they are in pathd's tables and not in its configuration.
#pragma once

#include "pathd/frr.hpp"

// True for a configured dynamic candidate that has no list, or one of ours.
bool is_ours_to_compute(const srte_candidate &candidate);

// Returns whether any candidate has changed. No pointer is kept, since a PCE frees a candidate's
// list when it gives its own.
bool install_computed_lists(const srpm::Plugin &plugin);
