#include "igp/isisd_entries.h"

// The neighbour, the metric and a length (RFC 5305 §3), and at worst the header of a TLV 222.
#define ENTRY_OVERHEAD (11 + 4)
// Sub-TLVs with their type and length. A SID is a label (RFC 8667 §2.2, RFC 9352 §8).
#define ADJACENCY_SID_SIZE 7
#define END_X_SID_SIZE 30
#define ASLA_OVERHEAD 6

#define IPV4_ADDRESSES (EXT_LOCAL_ADDR | EXT_NEIGH_ADDR)
#define IPV6_ADDRESSES (EXT_LOCAL_ADDR6 | EXT_NEIGH_ADDR6)

struct sid_counts {
    int ipv4;
    int ipv6;
    int end_x;
};

static int attributes_size(uint32_t status) {
    static const struct {
        uint32_t subtlvs;
        int size;
    } sizes[] = {
        {EXT_TE_METRIC, 5},
        {EXT_ADM_GRP | IPV4_ADDRESSES | EXT_MAX_BW | EXT_MAX_RSV_BW | EXT_RMT_AS | EXT_RMT_IP |
             EXT_DELAY | EXT_DELAY_VAR | EXT_PKT_LOSS | EXT_RES_BW | EXT_AVA_BW | EXT_USE_BW,
         6},
        {EXT_LLRI | EXT_MM_DELAY, 10},
        {IPV6_ADDRESSES, 18},
        {EXT_UNRSV_BW, 34},
    };
    int size = 0;

    for (size_t i = 0; i < array_size(sizes); i++)
        size += sizes[i].size * __builtin_popcount(status & sizes[i].subtlvs);
    return size;
}

#if FRR_HAS_FLEX_ALGO

static int extended_groups_size(uint32_t status, const struct admin_group *groups) {
    int words = status & EXT_EXTEND_ADM_GRP ? admin_group_nb_words(groups) : 0;

    return words ? 2 + 4 * words : 0;
}

static bool keeps_asla(const struct isis_asla_subtlvs *asla, uint32_t omitted) {
    return !(omitted & EXT_ASLA) && (asla->legacy || (asla->status & ~omitted));
}

static int flex_algo_size(const struct isis_ext_subtlvs *subtlvs, uint32_t omitted) {
    int size = extended_groups_size(subtlvs->status & ~omitted, &subtlvs->ext_admin_group);
    struct listnode *node;
    struct isis_asla_subtlvs *asla;

    for (ALL_LIST_ELEMENTS_RO(subtlvs->aslas, node, asla)) {
        uint32_t status = asla->status & ~omitted;
        if (keeps_asla(asla, omitted))
            size += ASLA_OVERHEAD + attributes_size(status) +
                    extended_groups_size(status, &asla->ext_admin_group);
    }
    return size;
}

static void omit_from_aslas(struct isis_ext_subtlvs *subtlvs, uint32_t omitted) {
    struct listnode *node, *next;
    struct isis_asla_subtlvs *asla;

    for (ALL_LIST_ELEMENTS(subtlvs->aslas, node, next, asla)) {
        if (keeps_asla(asla, omitted))
            UNSET_SUBTLV(asla, omitted);
        else
            isis_tlvs_del_asla_flex_algo(subtlvs, asla);
    }
}

static bool has_srv6(const struct isis_area *area) {
    return area->srv6db.config.enabled;
}

static int count_end_x_sids(const struct isis_ext_subtlvs *subtlvs) {
    return subtlvs->srv6_endx_sid.count + subtlvs->srv6_lan_endx_sid.count;
}

#else

static int flex_algo_size(const struct isis_ext_subtlvs *subtlvs, uint32_t omitted) {
    return 0;
}

static void omit_from_aslas(struct isis_ext_subtlvs *subtlvs, uint32_t omitted) {}

static bool has_srv6(const struct isis_area *area) {
    return false;
}

static int count_end_x_sids(const struct isis_ext_subtlvs *subtlvs) {
    return 0;
}

#endif

static void count_family(struct sid_counts *counts, int family) {
    counts->ipv4 += family == AF_INET;
    counts->ipv6 += family == AF_INET6;
}

static struct sid_counts present_sids(const struct isis_ext_subtlvs *subtlvs) {
    struct sid_counts counts = {.end_x = count_end_x_sids(subtlvs)};

    for (const struct isis_item *item = subtlvs->adj_sid.head; item; item = item->next)
        count_family(&counts, ((const struct isis_adj_sid *)item)->family);
    for (const struct isis_item *item = subtlvs->lan_sid.head; item; item = item->next)
        count_family(&counts, ((const struct isis_lan_adj_sid *)item)->family);
    return counts;
}

// TI-LFA on one link can give any neighbour of the area a backup SID.
static void expect_sids(struct sid_counts *counts, const struct isis_adjacency *adjacency) {
    const struct isis_circuit *circuit = adjacency->circuit;
    const struct isis_area *area = circuit->area;
    bool has_backup = area->tilfa_protected_links[0] || area->tilfa_protected_links[1];
    int labels = area->srdb.config.enabled ? 1 + has_backup : 0;

    if (adjacency->adj_state == ISIS_ADJ_DOWN)
        return;
    if (circuit->ip_router && adjacency->ipv4_address_count)
        counts->ipv4 += labels;
    if (circuit->ipv6_router && adjacency->ll_ipv6_count) {
        counts->ipv6 += labels;
        counts->end_x += has_srv6(area);
    }
}

// On a LAN a neighbour has an adjacency for each level, and both levels' LSPs have all the SIDs.
static struct sid_counts count_sids(const struct isis_circuit *circuit) {
    struct sid_counts expected = {0};
    struct sid_counts present = circuit->ext ? present_sids(circuit->ext) : expected;
    struct listnode *node;
    struct isis_adjacency *adjacency;

    if (circuit->circ_type == CIRCUIT_T_BROADCAST) {
        for (int level = 0; level < ISIS_LEVELS; level++) {
            for (ALL_LIST_ELEMENTS_RO(circuit->u.bc.adjdb[level], node, adjacency))
                expect_sids(&expected, adjacency);
        }
    } else if (circuit->u.p2p.neighbor) {
        expect_sids(&expected, circuit->u.p2p.neighbor);
    }
    return (struct sid_counts){MAX(expected.ipv4, present.ipv4), MAX(expected.ipv6, present.ipv6),
                               MAX(expected.end_x, present.end_x)};
}

// The two unicast topologies each have only their own family's addresses and SIDs.
static void add_entry(struct srpm_entries *entries, const struct isis_circuit *circuit,
                      struct sid_counts sids, uint16_t topology, uint32_t omitted) {
    int neighbor_id = circuit->circ_type == CIRCUIT_T_BROADCAST ? ISIS_SYS_ID_LEN : 0;

    if (topology == ISIS_MT_IPV4_UNICAST) {
        omitted |= IPV6_ADDRESSES;
        sids.ipv6 = sids.end_x = 0;
    } else if (topology == ISIS_MT_IPV6_UNICAST) {
        omitted |= IPV4_ADDRESSES;
        sids.ipv4 = 0;
    }

    int size = (sids.ipv4 + sids.ipv6) * (ADJACENCY_SID_SIZE + neighbor_id) +
               sids.end_x * (END_X_SID_SIZE + neighbor_id);
    if (circuit->ext)
        size += attributes_size(circuit->ext->status & ~omitted) +
                flex_algo_size(circuit->ext, omitted);
    entries->longest = MAX(entries->longest, size);
    entries->total += ENTRY_OVERHEAD + size;
}

struct srpm_entries srpm_measure_entries(const struct isis_circuit *circuit, uint32_t omitted) {
    struct srpm_entries entries = {0};
    struct listnode *node;
    struct isis_area_mt_setting *topology;

    if (circuit->state != C_STATE_UP || circuit->is_passive ||
        (circuit->circ_type != CIRCUIT_T_BROADCAST && circuit->circ_type != CIRCUIT_T_P2P))
        return entries;

    struct sid_counts sids = count_sids(circuit);
    if (!srpm_is_multi_topology(circuit->area)) {
        add_entry(&entries, circuit, sids, ISIS_MT_DISABLE, omitted);
        return entries;
    }
    for (ALL_LIST_ELEMENTS_RO(circuit->area->mt_settings, node, topology)) {
        if (topology->enabled)
            add_entry(&entries, circuit, sids, topology->mtid, omitted);
    }
    return entries;
}

// The values are zeroed too, so that a change in an omitted value does not look like a change of
// the entry.
void srpm_omit_subtlvs(struct isis_ext_subtlvs *subtlvs, uint32_t omitted) {
    UNSET_SUBTLV(subtlvs, omitted);
    omit_from_aslas(subtlvs, omitted);
    if (omitted & EXT_DELAY)
        subtlvs->delay = 0;
    if (omitted & EXT_MM_DELAY)
        subtlvs->min_delay = subtlvs->max_delay = 0;
    if (omitted & EXT_DELAY_VAR)
        subtlvs->delay_var = 0;
    if (omitted & EXT_PKT_LOSS)
        subtlvs->pkt_loss = 0;
    if (omitted & EXT_TE_METRIC)
        subtlvs->te_metric = 0;
}
