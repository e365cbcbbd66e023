// Reads Prefix SIDs from the LSPs (RFC 8667 §2.1), since isisd's routes have only algorithm 0.
#include "igp/prefix_sids.h"

#include "isisd/isisd.h"
#include "isisd/isis_lsp.h"
#include "isisd/isis_mt.h"
#include "isisd/isis_tlvs.h"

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
    struct listnode *node;
    struct isis_area *area;

    if (!isis)
        return;
    for (ALL_LIST_ELEMENTS_RO(isis->area_list, node, area)) {
        for (int level = ISIS_LEVEL1; level <= ISIS_LEVEL2; level++) {
            if (area->srdb.enabled && (area->is_type & level))
                add_level(sids, area, level);
        }
    }
}
