// zebra derives a policy's Binding SID route and its colour-steered routes from the LSP of the
// first label. It does so again when the segment list changes, but not when that LSP does.
#include "zebra/policy_routes.h"

#include "common/frr_compat.h"

#include "lib/jhash.h"
#include "zebra/zebra_mpls.h"
#include "zebra/zebra_srte.h"

DEFINE_MTYPE_STATIC(ZEBRA, SRPM_POLICIES, "srpm policies");

// What a policy's routes were derived from.
struct origin {
    uint32_t color;
    struct ipaddr endpoint;
    mpls_label_t first_label;
    uint32_t digest;
};

// In the order of zebra's policies.
static struct origin *origins;
static size_t origin_count;

static int compare_origins(const void *a, const void *b) {
    const struct origin *left = a, *right = b;

    return sr_policy_compare(&left->endpoint, &right->endpoint, left->color, right->color);
}

static bool is_in_use(const struct zebra_nhlfe *nhlfe) {
    return CHECK_FLAG(nhlfe->flags, NHLFE_FLAG_SELECTED) &&
           !CHECK_FLAG(nhlfe->flags, NHLFE_FLAG_DELETED);
}

// Whether it sends `count` labels, of which `top` is the first.
static bool sends(const struct zebra_nhlfe *nhlfe, mpls_label_t top, size_t count) {
    const struct mpls_label_stack *stack = nhlfe->nexthop->nh_label;

    return stack && stack->num_labels == count && stack->label[0] == top;
}

// A hash of an LSP's next hops, in any order, and of whether each keeps the first label.
static uint32_t digest(const struct zebra_lsp *lsp, mpls_label_t first_label, size_t count) {
    const struct zebra_nhlfe *nhlfe;
    uint32_t sum = 0;

    frr_each(nhlfe_list_const, &lsp->nhlfe_list, nhlfe) {
        const struct nexthop *hop = nhlfe->nexthop;
        if (is_in_use(nhlfe))
            sum += jhash(&hop->gate, sizeof(hop->gate),
                         2 * hop->ifindex + sends(nhlfe, first_label, count));
    }
    return sum;
}

// zebra can only pop the first label or send it unchanged. Where the LSP swaps it, as for explicit
// null, new routes would be wrong, and the old ones may well work.
static bool can_be_followed(const struct zebra_lsp *lsp) {
    const struct zebra_nhlfe *nhlfe;

    frr_each(nhlfe_list_const, &lsp->nhlfe_list, nhlfe) {
        if (is_in_use(nhlfe) && !sends(nhlfe, lsp->ile.in_label, 1) &&
            !sends(nhlfe, MPLS_LABEL_IMPLICIT_NULL, 1))
            return false;
    }
    return lsp->best_nhlfe != NULL;
}

static bool is_changing(const struct zebra_lsp *lsp) {
    return lsp && CHECK_FLAG(lsp->flags, LSP_FLAG_SCHEDULED);
}

static void derive_again(struct zebra_sr_policy *policy) {
    struct zapi_srte_tunnel list = policy->segment_list;

    // So that the same list counts as a new one.
    policy->segment_list.label_num = 0;
    zebra_sr_policy_validate(policy, &list);
}

// False if nothing can be said of the policy's routes yet.
static bool follow(struct zebra_sr_policy *policy, struct origin *origin) {
    const struct zapi_srte_tunnel *list = &policy->segment_list;
    mpls_label_t label = list->labels[0];

    *origin = (struct origin){policy->color, policy->endpoint, label, 0};
    const struct zebra_lsp *first = mpls_lsp_find(policy->zvrf, label);
    const struct zebra_lsp *bound = mpls_lsp_find(policy->zvrf, list->local_label);
    if (policy->status != ZEBRA_SR_POLICY_UP || !first)
        return false;

    const struct origin *known =
        origin_count ? bsearch(origin, origins, origin_count, sizeof(*origin), compare_origins)
                     : NULL;
    bool is_known = known && known->first_label == label;
    if (is_known)
        origin->digest = known->digest;
    if (is_changing(first) || is_changing(bound))
        return is_known;

    uint32_t current = digest(first, label, 1);
    if (!is_known)
        origin->digest = bound ? digest(bound, label, list->label_num) : current;
    if (origin->digest != current && can_be_followed(first)) {
        derive_again(policy);
        origin->digest = current;
    }
    return true;
}

static int forget_origins(void) {
    XFREE(MTYPE_SRPM_POLICIES, origins);
    origin_count = 0;
    return 0;
}

void srpm_policy_routes_refresh(void) {
    struct zebra_sr_policy *policy;
    size_t room = 1, count = 0;

    RB_FOREACH(policy, zebra_sr_policy_instance_head, &zebra_sr_policy_instances)
        room++;
    struct origin *found = XCALLOC(MTYPE_SRPM_POLICIES, room * sizeof(*found));
    RB_FOREACH(policy, zebra_sr_policy_instance_head, &zebra_sr_policy_instances)
        count += follow(policy, &found[count]);

    forget_origins();
    origins = found;
    origin_count = count;
}

void srpm_policy_routes_init(void) {
    hook_register(frr_early_fini, forget_origins);
}
