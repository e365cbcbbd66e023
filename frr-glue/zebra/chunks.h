// The label manager's blocks of labels, and whose they are.
#pragma once

#include "common/frr_compat.h"

#include "zebra/label_manager.h"
#include "zebra/zebra_mpls.h"
#include "zebra/zebra_vrf.h"

// zebra exports this, but declares it in no header. Its chunks are in ascending order.
extern struct label_manager lbl_mgr;

// Our chunks have pathd's protocol, and an instance that pathd never has.
#define SRPM_CHUNK_INSTANCE 9545

static inline bool srpm_is_our_chunk(const struct label_manager_chunk *chunk) {
    return chunk->proto == ZEBRA_ROUTE_SRTE && chunk->instance == SRPM_CHUNK_INSTANCE;
}

// Advances `node` to the first chunk that does not end before `label`. True if that chunk contains
// it.
static inline bool srpm_seek_chunk(struct listnode **node, mpls_label_t label) {
    for (; *node; *node = listnextnode(*node)) {
        const struct label_manager_chunk *chunk = listgetdata(*node);
        if (chunk->proto != NO_PROTO && chunk->end >= label)
            return chunk->start <= label;
    }
    return false;
}

// The range of `mpls label dynamic-block`, in which nobody can ask for a certain label. False if
// that line is not configured.
static inline bool srpm_dynamic_block(mpls_label_t *first, mpls_label_t *last) {
#if FRR_HAS_DYNAMIC_LABEL_BLOCK
    *first = lbl_mgr.dynamic_block_start;
    *last = lbl_mgr.dynamic_block_end;
    return *first != MPLS_LABEL_UNRESERVED_MIN || *last != MPLS_LABEL_MAX;
#else
    return false;
#endif
}

static inline const char *srpm_daemon_name(int protocol) {
    switch (protocol) {
    case ZEBRA_ROUTE_BGP:
        return "bgpd";
    case ZEBRA_ROUTE_ISIS:
        return "isisd";
    case ZEBRA_ROUTE_LDP:
        return "ldpd";
    case ZEBRA_ROUTE_OSPF:
        return "ospfd";
    case ZEBRA_ROUTE_SRTE:
        return "pathd";
    default:
        return zebra_route_string(protocol);
    }
}
