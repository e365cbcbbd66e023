// isisd's own headers, and how to read its circuits.
#pragma once

#include "common/frr_compat.h"

#include "lib/json.h"
#include "lib/stream.h"
#include "isisd/isisd.h"
#include "isisd/isis_adjacency.h"
#include "isisd/isis_circuit.h"
#include "isisd/isis_csm.h"
#include "isisd/isis_lsp.h"
#include "isisd/isis_mt.h"
#include "isisd/isis_pdu.h"
#include "isisd/isis_te.h"
#include "isisd/isis_tlvs.h"

extern struct zclient *isis_zclient;

#define NODE_ID_LENGTH (ISIS_SYS_ID_LEN + 1)
// RFC 8668, which isisd does not know.
#define TLV_BUNDLE_MEMBERS 25

static inline void srpm_for_each_area(void (*visit)(struct isis_area *area)) {
    FOR_EACH_INSTANCE(isis) {
        FOR_EACH_AREA(isis, area)
            visit(area);
    }
}

// isisd's own function also looks at every circuit, for a case that only makes the entries shorter.
static inline bool srpm_is_multi_topology(const struct isis_area *area) {
    struct listnode *node;
    struct isis_area_mt_setting *topology;

    for (ALL_LIST_ELEMENTS_RO(area->mt_settings, node, topology)) {
        if (topology->enabled && topology->mtid != ISIS_MT_IPV4_UNICAST)
            return true;
    }
    return false;
}

// How a report names a router.
static inline json_object *srpm_system_id(const uint8_t id[ISIS_SYS_ID_LEN]) {
    json_object *bytes = json_object_new_array();

    for (int i = 0; i < ISIS_SYS_ID_LEN; i++)
        json_object_array_add(bytes, json_object_new_int(id[i]));
    return bytes;
}

// Of a circuit's addresses, the one that isisd advertises for traffic engineering. NULL for none.
static inline const void *srpm_first_address(struct list *addresses) {
    const struct prefix *address = addresses ? listnode_head(addresses) : NULL;

    return address ? &address->u.prefix : NULL;
}

static inline bool srpm_is_up(const struct isis_adjacency *adjacency) {
    return adjacency && adjacency->adj_state == ISIS_ADJ_UP;
}

// NULL on a LAN, and while there is no adjacency.
static inline const struct isis_adjacency *srpm_only_neighbor(const struct isis_circuit *circuit) {
    bool has_one = circuit->state == C_STATE_UP && circuit->circ_type == CIRCUIT_T_P2P &&
                   srpm_is_up(circuit->u.p2p.neighbor);

    return has_one ? circuit->u.p2p.neighbor : NULL;
}

// The neighbour or pseudonode that the circuit leads to in our LSP of that level, if any.
static inline bool srpm_far_node(const struct isis_circuit *circuit, int level,
                                 uint8_t id[NODE_ID_LENGTH]) {
    if (circuit->state != C_STATE_UP || circuit->is_passive || !(circuit->is_type & level))
        return false;
    if (circuit->circ_type == CIRCUIT_T_BROADCAST) {
        const struct isis_bcast_info *lan = &circuit->u.bc;
        memcpy(id, level == IS_LEVEL_1 ? lan->l1_desig_is : lan->l2_desig_is, NODE_ID_LENGTH);
        return LSP_PSEUDO_ID(id) && circuit->upadjcount[level - 1] > 0;
    }

    const struct isis_adjacency *neighbor = srpm_only_neighbor(circuit);
    if (!neighbor || !(neighbor->circuit_t & level))
        return false;
    memcpy(id, neighbor->sysid, ISIS_SYS_ID_LEN);
    LSP_PSEUDO_ID(id) = 0;
    return true;
}
