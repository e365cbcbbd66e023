#include <algorithm>
#include <cinttypes>
#include <set>

#include "pathd/computed_lists.hpp"

namespace {

// No configured list can have a space in its name.
constexpr char name_prefix[] = "(computed by srpm, ";
constexpr uint32_t index_step = 10;

uint64_t lists_made;
// Whether pathd may hold any list of ours.
bool has_lists;

bool is_ours(const srte_segment_list *list) {
    return list && !strncmp(list->name, name_prefix, strlen(name_prefix));
}

srte_candidate *find_candidate(const srpm::ListRow &row) {
    ipaddr endpoint = endpoint_of(row.id);
    srte_policy *policy = srte_policy_find(row.id.color, &endpoint);

    return policy ? srte_candidate_find(policy, row.preference) : nullptr;
}

// pathd tells its PCEP module of a new candidate after some seconds, and that asks the PCE only
// for one that still has no list.
bool awaits_pce(const srte_candidate &candidate) {
    if (candidate.lsp->segment_list || !candidate.hook_timer)
        return false;
    for (const frrmod_runtime *module = frrmod_list; module; module = module->next) {
        if (!strcmp(module->info->name, "frr_pathd_pcep"))
            return true;
    }
    return false;
}

bool has_labels(const srte_candidate &candidate, const rust::Vec<uint32_t> &wanted) {
    std::vector<uint32_t> labels;

    append_labels(candidate, labels);
    return std::equal(labels.begin(), labels.end(), wanted.begin(), wanted.end());
}

srte_segment_list *new_list(const rust::Vec<uint32_t> &labels) {
    char name[sizeof(srte_segment_list::name)];
    uint32_t index = 0;

    snprintf(name, sizeof(name), "%s%" PRIu64 ")", name_prefix, ++lists_made);
    srte_segment_list *list = srte_segment_list_add(name);
    list->protocol_origin = SRTE_ORIGIN_LOCAL;
    strlcpy(list->originator, "srpm", sizeof(list->originator));
    for (uint32_t label : labels)
        srte_segment_entry_add(list, index += index_step)->sid_value = label;
    return list;
}

void give(srte_candidate &candidate, srte_segment_list *list) {
    candidate.lsp->segment_list = list;
    SET_FLAG(candidate.flags, F_CANDIDATE_MODIFIED);
}

// Returns whether a candidate had one.
bool take_back_all_but(const std::set<const srte_segment_list *> &wanted) {
    srte_policy *policy;
    srte_candidate *candidate;
    srte_segment_list *list, *next;
    bool has_changed = false;

    RB_FOREACH(policy, srte_policy_head, &srte_policies) {
        RB_FOREACH(candidate, srte_candidate_head, &policy->candidate_paths) {
            list = candidate->lsp->segment_list;
            if (is_ours(list) && !wanted.count(list)) {
                give(*candidate, nullptr);
                has_changed = true;
            }
        }
    }
    RB_FOREACH_SAFE(list, srte_segment_list_head, &srte_segment_lists, next) {
        if (is_ours(list) && !wanted.count(list))
            srte_segment_list_del(list);
    }
    return has_changed;
}

} // namespace

bool is_ours_to_compute(const srte_candidate &candidate) {
    const srte_segment_list *list = candidate.lsp->segment_list;

    return candidate.type == SRTE_CANDIDATE_TYPE_DYNAMIC &&
           candidate.protocol_origin == SRTE_ORIGIN_LOCAL && (!list || is_ours(list));
}

bool install_computed_lists(const srpm::Plugin &plugin) {
    std::set<const srte_segment_list *> wanted;
    bool has_changed = false;

    for (const srpm::ListRow &row : plugin.computed_lists()) {
        srte_candidate *candidate = find_candidate(row);

        if (!candidate || !is_ours_to_compute(*candidate) || awaits_pce(*candidate) ||
            row.labels.empty() || row.labels.size() > MPLS_MAX_LABELS)
            continue;
        if (!has_labels(*candidate, row.labels)) {
            give(*candidate, new_list(row.labels));
            has_changed = true;
        }
        wanted.insert(candidate->lsp->segment_list);
    }
    if (has_lists)
        has_changed |= take_back_all_but(wanted);
    has_lists = !wanted.empty();
    if (has_changed)
        srte_apply_changes();
    return has_changed;
}
