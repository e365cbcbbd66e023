// pathd's own headers, and how to read its policies.
#pragma once

#include "bridge.h"

#include <cstring>
#include <vector>

#include "common/frr_compat.h"

extern "C" {
#include "lib/zclient.h"
#include "pathd/pathd.h"
}

inline ipaddr endpoint_of(const srpm::PolicyId &id) {
    ipaddr endpoint{};
    endpoint.ipa_type = id.ipv6 ? IPADDR_V6 : IPADDR_V4;
    memcpy(&endpoint.ip, id.endpoint.data(), id.endpoint.size());
    return endpoint;
}

// Appends the labels of the candidate's segment list, resolved or not.
inline void append_labels(const srte_candidate &candidate, std::vector<uint32_t> &labels) {
    srte_segment_entry *segment;

    if (!candidate.lsp || !candidate.lsp->segment_list)
        return;
    RB_FOREACH(segment, srte_segment_entry_head, &candidate.lsp->segment_list->segments)
        labels.push_back(segment->sid_value);
}
