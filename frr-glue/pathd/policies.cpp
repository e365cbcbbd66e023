#include "pathd/policies.hpp"

#include "pathd/computed_lists.hpp"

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

srpm::ConstraintRow constraints_of(const srte_candidate &candidate) {
    srpm::ConstraintRow row{};
    auto has = [&](uint32_t flag) -> bool { return CHECK_FLAG(candidate.flags, flag); };
    auto groups = [&](affinity_filter_type type) { return candidate.affinity_filters[type - 1]; };

    for (size_t i = 0; i < std::min(row.metrics.size(), std::size(candidate.metrics)); i++) {
        const srte_metric &metric = candidate.metrics[i];
        row.metrics[i].is_defined = CHECK_FLAG(metric.flags, F_METRIC_IS_DEFINED);
        row.metrics[i].is_bound = CHECK_FLAG(metric.flags, F_METRIC_IS_BOUND);
        row.metrics[i].is_required = CHECK_FLAG(metric.flags, F_METRIC_IS_REQUIRED);
        row.metrics[i].value = metric.value;
    }
    row.objective_function = has(F_CANDIDATE_HAS_OBJFUN) ? candidate.objfun : 0;
    row.is_objective_function_required = has(F_CANDIDATE_REQUIRED_OBJFUN);
    row.exclude_any = groups(AFFINITY_FILTER_EXCLUDE_ANY);
    row.include_any = groups(AFFINITY_FILTER_INCLUDE_ANY);
    row.include_all = groups(AFFINITY_FILTER_INCLUDE_ALL);
    row.bandwidth = has(F_CANDIDATE_HAS_BANDWIDTH) ? candidate.bandwidth : 0;
    return row;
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
    row.is_ours_to_compute = is_ours_to_compute(candidate);
    if (row.is_ours_to_compute)
        row.constraints = constraints_of(candidate);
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

void poll(frr_event *) {
    event_add_timer_msec(loop, poll, nullptr, poll_ms, &timer);
    // A PCE that has no path takes our list away, and a candidate that is deleted leaves it behind.
    install_computed_lists(*plugin);
    report_policies();
}

} // namespace

void report_policies() {
    Rows rows;
    srte_policy *policy;

    RB_FOREACH(policy, srte_policy_head, &srte_policies)
        add_policy(rows, *policy);
    plugin->set_policies(slice(rows.policies), slice(rows.candidates), slice(rows.labels));
}

void watch_policies(frr_event_loop *daemon_loop, srpm::Plugin &running) {
    loop = daemon_loop;
    plugin = &running;
    poll(nullptr);
}

void stop_watching_policies() {
    event_cancel(&timer);
}
