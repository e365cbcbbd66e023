// Gives a candidate path other labels for a moment.
#pragma once

#include "pathd/frr.hpp"

// While it lives, pathd reads `labels` as the candidate's segment list. The candidate and its own
// list must outlive it.
class StandIn {
  public:
    StandIn(srte_candidate &candidate, const std::vector<uint32_t> &labels)
        : lsp(*candidate.lsp), own(*lsp.segment_list), list(own), segments(labels.size()) {
        RB_INIT(srte_segment_entry_head, &list.segments);
        for (size_t i = 0; i < labels.size(); i++) {
            segments[i].segment_list = &list;
            segments[i].index = i;
            segments[i].sid_value = labels[i];
            RB_INSERT(srte_segment_entry_head, &list.segments, &segments[i]);
        }
        lsp.segment_list = &list;
    }

    ~StandIn() {
        if (lsp.segment_list == &list)
            lsp.segment_list = &own;
    }

    StandIn(const StandIn &) = delete;
    StandIn &operator=(const StandIn &) = delete;

    // False if pathd is about to free the candidate, its policy or its segment list.
    static bool is_possible(const srte_candidate &candidate) {
        const srte_segment_list *list = candidate.lsp ? candidate.lsp->segment_list : nullptr;
        return list && !CHECK_FLAG(list->flags, F_SEGMENT_LIST_DELETED) &&
               !CHECK_FLAG(candidate.flags, F_CANDIDATE_DELETED) &&
               !CHECK_FLAG(candidate.policy->flags, F_POLICY_DELETED);
    }

  private:
    srte_lsp &lsp;
    srte_segment_list &own;
    // A copy of `own`, for its flags.
    srte_segment_list list;
    std::vector<srte_segment_entry> segments;
};
