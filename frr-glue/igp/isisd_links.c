#include "igp/isisd_links.h"

#include "igp/isisd_anomalies.h"
#include "igp/isisd_entries.h"

DEFINE_MTYPE_STATIC(LIB, SRPM_ISIS_LINK, "srpm IS-IS link");

#define NEIGHBOR_ADDRESSES (EXT_NEIGH_ADDR | EXT_NEIGH_ADDR6)
// isisd sends these for any link that has parameters. The groups come from `admin-group-send-zero`.
#define WITH_PARAMETERS                                                                            \
    (EXT_LOCAL_ADDR | EXT_LOCAL_ADDR6 | EXT_ADM_GRP | EXT_EXTEND_ADM_GRP | EXT_ASLA)

static int compare_links(const struct srpm_link *a, const struct srpm_link *b) {
    return numcmp((uintptr_t)a->ifp, (uintptr_t)b->ifp);
}

DECLARE_RBTREE_UNIQ(link_tree, struct srpm_link, item, compare_links);

static struct link_tree_head links;

static uint32_t subtlvs_of(uint32_t parameters) {
    return (parameters & LP_TE_METRIC ? EXT_TE_METRIC : 0) |
           (parameters & LP_DELAY ? EXT_DELAY : 0) | (parameters & LP_MM_DELAY ? EXT_MM_DELAY : 0) |
           (parameters & LP_DELAY_VAR ? EXT_DELAY_VAR : 0) |
           (parameters & LP_PKT_LOSS ? EXT_PKT_LOSS : 0);
}

struct srpm_link *srpm_find_link(const struct interface *ifp) {
    return link_tree_find(&links, &(struct srpm_link){.ifp = ifp});
}

void srpm_add_link(const struct interface *ifp) {
    if (srpm_find_link(ifp))
        return;

    struct srpm_link *link = XCALLOC(MTYPE_SRPM_ISIS_LINK, sizeof(*link));
    link->ifp = ifp;
    link_tree_add(&links, link);
}

static int forget_link(struct interface *ifp) {
    struct srpm_link *link = srpm_find_link(ifp);

    if (link) {
        link_tree_del(&links, link);
        XFREE(MTYPE_SRPM_ISIS_LINK, link);
    }
    return 0;
}

// We remove the sub-TLVs ourselves. Without parameters, isisd would also drop the neighbour's
// addresses, which it had before; and 8.4.4 ignores new parameters while a circuit is down.
void srpm_remove_link(struct interface *ifp) {
    const struct srpm_link *link = srpm_find_link(ifp);
    struct isis_circuit *circuit = circuit_scan_by_ifp(ifp);
    bool is_supplied = srpm_supplies_params(ifp->link_params);
    uint32_t added = (link ? link->added : 0) | (is_supplied ? WITH_PARAMETERS | EXT_METRICS : 0);

    forget_link(ifp);
    if (is_supplied)
        if_link_params_free(ifp);
    if (!circuit || !circuit->ext)
        return;
    srpm_omit_subtlvs(circuit->ext, added);
    if (ifp->link_params)
        circuit->ext->te_metric = ifp->link_params->te_metric;
    if (!is_supplied)
        isis_link_params_update(circuit, ifp);
}

// isisd notes a neighbour's address for TE only as it learns it, so it is missing if `mpls-te on`
// came later. A receiver needs it to tell which of two parallel links the values belong to.
static void add_neighbor_addresses(struct srpm_link *link, const struct isis_circuit *circuit) {
    const struct isis_adjacency *neighbor = srpm_only_neighbor(circuit);
    uint32_t known = 0;

    if (neighbor && circuit->ip_router && neighbor->ipv4_address_count) {
        circuit->ext->neigh_addr = neighbor->ipv4_addresses[0];
        known |= EXT_NEIGH_ADDR;
    }
    if (neighbor && circuit->ipv6_router && neighbor->global_ipv6_count) {
        circuit->ext->neigh_addr6 = neighbor->global_ipv6_addrs[0];
        known |= EXT_NEIGH_ADDR6;
    }
    link->added |= known & ~circuit->ext->status;
    SET_SUBTLV(circuit->ext, known);
}

// isisd has now learnt the address itself, so it no longer counts as added by us.
static int note_learnt_address(struct isis_adjacency *adjacency, int family, bool global) {
    struct srpm_link *link = srpm_find_link(adjacency->circuit->interface);

    if (link && (family == AF_INET || global))
        link->added &= ~(family == AF_INET ? EXT_NEIGH_ADDR : EXT_NEIGH_ADDR6);
    return 0;
}

void srpm_fill_link(struct srpm_link *link, struct isis_circuit *circuit) {
    const struct if_link_params *params = circuit->interface->link_params;
    uint32_t metrics = srpm_marks(params);

    if (circuit->ext)
        memcpy(&link->previous, circuit->ext, sizeof(link->previous));
    // zebra's announcement of an interface hides our parameters for a moment. The entry stays.
    if (!metrics)
        return;

    // A TE metric that replaces the operator's takes no extra room.
    if (IS_PARAM_SET(params, SRPM_HIDES_TE_METRIC))
        metrics &= ~LP_TE_METRIC;
    if (circuit->ext)
        srpm_omit_subtlvs(circuit->ext, link->added & EXT_METRICS);
    link->added = (link->added & NEIGHBOR_ADDRESSES) | subtlvs_of(metrics) |
                  (srpm_supplies_params(params) ? WITH_PARAMETERS : 0);
    if (circuit->state != C_STATE_UP || !IS_MPLS_TE(circuit->area->mta))
        return;
    isis_link_params_update(circuit, circuit->interface);
    srpm_set_a_bits(circuit->interface);
    add_neighbor_addresses(link, circuit);
}

void srpm_links_init(void) {
    link_tree_init(&links);
    hook_register(if_del, forget_link);
    hook_register(isis_adj_ip_enabled_hook, note_learnt_address);
}
