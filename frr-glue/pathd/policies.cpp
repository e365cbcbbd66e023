#include "pathd/policies.hpp"

namespace {

constexpr long poll_ms = 250;

frr_event_loop *loop;
srpm::Plugin *plugin;
frr_event *timer;

struct Rows {
    std::vector<srpm::PolicyRow> policies;
    std::vector<srpm::CandidateRow> candidates;
    std::vector<uint32_t> labels;
};

template <typename T> rust::Slice<const T> slice(const std::vector<T> &items) {
    return {items.data(), items.size()};
}

template <size_t N> void copy_name(std::array<uint8_t, N> &to, const char (&from)[N]) {
    memcpy(to.data(), from, strnlen(from, N));
}

srpm::PolicyId id_of(const srte_policy &policy) {
    srpm::PolicyId id{};
    id.color = policy.color;
    id.ipv6 = IS_IPADDR_V6(&policy.endpoint);
    memcpy(id.endpoint.data(), &policy.endpoint.ip, id.ipv6 ? IPV6_MAX_BYTELEN : IPV4_MAX_BYTELEN);
    return id;
}

bool is_resolved(const srte_candidate &candidate) {
    srte_segment_list *list = candidate.lsp ? candidate.lsp->segment_list : nullptr;
    srte_segment_entry *segment;

    if (!list || CHECK_FLAG(list->flags, F_SEGMENT_LIST_SID_CONFLICT))
        return false;
    RB_FOREACH(segment, srte_segment_entry_head, &list->segments) {
        bool never_found = segment->nai_type != SRTE_SEGMENT_NAI_TYPE_NONE && !segment->sid_value;
        if (never_found || segment->sid_value > MPLS_LABEL_UNRESERVED_MAX)
            return false;
    }
    return true;
}

// pathd numbers origins as RFC 9857 does. A configured path's discriminator is left out, since it
// changes at each start.
void copy_origin(srpm::CandidateRow &row, const srte_candidate &candidate) {
    if (candidate.protocol_origin != SRTE_ORIGIN_PCEP &&
        candidate.protocol_origin != SRTE_ORIGIN_BGP)
        return;
    row.protocol_origin = candidate.protocol_origin;
    copy_name(row.originator, candidate.originator);
    row.discriminator = candidate.discriminator;
}

void add_candidate(Rows &rows, const srte_candidate &candidate) {
    srpm::CandidateRow row{};
    size_t labels_before = rows.labels.size();

    if (is_resolved(candidate))
        append_labels(candidate, rows.labels);
    row.preference = candidate.preference;
    copy_name(row.name, candidate.name);
    row.best = candidate.policy->best_candidate == &candidate;
    copy_origin(row, candidate);
    row.label_count = rows.labels.size() - labels_before;
    rows.candidates.push_back(row);
}

void add_policy(Rows &rows, srte_policy &policy) {
    srpm::PolicyRow row{};
    srte_candidate *candidate;

    row.id = id_of(policy);
    copy_name(row.name, policy.name);
    row.binding_sid = policy.binding_sid;
    RB_FOREACH(candidate, srte_candidate_head, &policy.candidate_paths) {
        add_candidate(rows, *candidate);
        row.candidate_count++;
    }
    rows.policies.push_back(row);
}

void read_policies(frr_event *) {
    Rows rows;
    srte_policy *policy;

    event_add_timer_msec(loop, read_policies, nullptr, poll_ms, &timer);
    RB_FOREACH(policy, srte_policy_head, &srte_policies)
        add_policy(rows, *policy);
    plugin->set_policies(slice(rows.policies), slice(rows.candidates), slice(rows.labels));
}

} // namespace

void watch_policies(frr_event_loop *daemon_loop, srpm::Plugin &running) {
    loop = daemon_loop;
    plugin = &running;
    read_policies(nullptr);
}

void stop_watching_policies() {
    event_cancel(&timer);
}
