// Reads Prefix SIDs from the LSPs (RFC 8667 §2.1), since isisd's routes have only algorithm 0.
// Adjacency SIDs come from the adjacencies.
#include "igp/prefix_sids.h"

#include "igp/adjacency_sids.h"
#include "igp/isisd_frr.h"

struct search {
    struct srpm_prefix_sids *sids;
    const struct isis_area *area;
    const struct isis_lsp *lsp;
};

// isisd's own function has no label for a local SID, and logs each index that is out of range.
static mpls_label_t in_label(const struct isis_area *area, const struct isis_prefix_sid *sid) {
    uint32_t first = area->srdb.config.srgb_lower_bound;
    uint32_t last = area->srdb.config.srgb_upper_bound;

    if (CHECK_FLAG(sid->flags, ISIS_PREFIX_SID_VALUE))
        return sid->value;
    return sid->value <= last - first ? first + sid->value : MPLS_LABEL_NONE;
}

static void add_prefix(const struct search *search, union prefixconstptr prefix,
                       const struct isis_subtlvs *subtlvs) {
    if (!subtlvs)
        return;
    for (const struct isis_item *item = subtlvs->prefix_sids.head; item; item = item->next) {
        const struct isis_prefix_sid *sid = (const struct isis_prefix_sid *)item;
        struct srpm_prefix_sid found = {
            .label = in_label(search->area, sid),
            .algorithm = sid->algorithm,
            .local = search->lsp->own_lsp && !CHECK_FLAG(sid->flags, ISIS_PREFIX_SID_READVERTISED),
            .no_php = CHECK_FLAG(sid->flags, ISIS_PREFIX_SID_NO_PHP),
        };
        prefix_copy(&found.prefix, prefix);
        srpm_add_prefix_sid(search->sids, &found);
    }
}

static void add_ipv4(const struct search *search, const struct isis_item_list *list) {
    for (const struct isis_item *item = list->head; item; item = item->next) {
        const struct isis_extended_ip_reach *reach = (const struct isis_extended_ip_reach *)item;
        add_prefix(search, &reach->prefix, reach->subtlvs);
    }
}

static void add_ipv6(const struct search *search, const struct isis_item_list *list) {
    for (const struct isis_item *item = list ? list->head : NULL; item; item = item->next) {
        const struct isis_ipv6_reach *reach = (const struct isis_ipv6_reach *)item;
        add_prefix(search, &reach->prefix, reach->subtlvs);
    }
}

static void add_level(struct srpm_prefix_sids *sids, struct isis_area *area, int level) {
    struct isis_lsp *lsp;

    frr_each(lspdb, &area->lspdb[level - 1], lsp) {
        struct search search = {sids, area, lsp};
        if (!lsp->tlvs || lsp->hdr.rem_lifetime == 0)
            continue;
        add_ipv4(&search, &lsp->tlvs->extended_ip_reach);
        add_ipv6(&search, &lsp->tlvs->ipv6_reach);
        add_ipv6(&search, isis_lookup_mt_items(&lsp->tlvs->mt_ipv6_reach, ISIS_MT_IPV6_UNICAST));
    }
}

void srpm_find_prefix_sids(struct srpm_prefix_sids *sids) {
    struct isis *isis = isis_lookup_by_vrfid(VRF_DEFAULT);

    if (!isis)
        return;
    FOR_EACH_AREA(isis, area) {
        for (int level = ISIS_LEVEL1; level <= ISIS_LEVEL2; level++) {
            if (area->srdb.enabled && (area->is_type & level))
                add_level(sids, area, level);
        }
    }
}

// The circuit's address in the subnet of `remote`, if it has one.
static const void *address_facing(const struct list *addresses, int family, const void *remote) {
    struct prefix host = {.family = family};
    struct listnode *node;
    const struct prefix *address;

    host.prefixlen = prefix_blen(&host) * 8;
    memcpy(&host.u.prefix, remote, prefix_blen(&host));
    for (ALL_LIST_ELEMENTS_RO(addresses, node, address)) {
        if (prefix_match(address, &host))
            return &address->u.prefix;
    }
    return NULL;
}

static void find_ipv4_ends(struct srpm_adjacency_sid *sid, const struct isis_adjacency *adjacency) {
    struct list *ours = adjacency->circuit->ip_addrs;

    sid->local_address = address_facing(ours, AF_INET, sid->remote_address);
    if (!sid->local_address)
        sid->local_address = srpm_first_address(ours);
}

// Global addresses are the ones that IS-IS advertises for a link (RFC 6119 §3.2).
static void find_ipv6_ends(struct srpm_adjacency_sid *sid, const struct isis_adjacency *adjacency) {
    for (unsigned i = 0; i < adjacency->global_ipv6_count; i++) {
        const struct in6_addr *remote = &adjacency->global_ipv6_addrs[i];
        sid->local_address = address_facing(adjacency->circuit->ipv6_non_link, AF_INET6, remote);
        if (sid->local_address) {
            sid->remote_address = remote;
            return;
        }
    }
    sid->local_address = srpm_first_address(adjacency->circuit->ipv6_link);
}

static void add_adjacency(json_object *sids, const struct isis_adjacency *adjacency) {
    struct listnode *node;
    const struct sr_adjacency *segment;

    for (ALL_LIST_ELEMENTS_RO(adjacency->adj_sids, node, segment)) {
        struct srpm_adjacency_sid sid = {
            .label = segment->input_label,
            .ifp = adjacency->circuit->interface,
            .family = segment->nexthop.family,
            .remote_address = &segment->nexthop.address,
            .neighbor = srpm_system_id(adjacency->sysid),
        };
        if (sid.family == AF_INET)
            find_ipv4_ends(&sid, adjacency);
        else
            find_ipv6_ends(&sid, adjacency);
        srpm_add_adjacency_sid(sids, &sid);
    }
}

void srpm_find_adjacency_sids(json_object *sids) {
    struct isis *isis = isis_lookup_by_vrfid(VRF_DEFAULT);

    if (!isis)
        return;
    FOR_EACH_AREA(isis, area) {
        FOR_EACH_ADJACENCY(area, adjacency) {
            if (area->srdb.enabled && srpm_is_up(adjacency))
                add_adjacency(sids, adjacency);
        }
    }
}
