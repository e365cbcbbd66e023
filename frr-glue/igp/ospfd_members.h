// Puts bundle members into the Extended Link TLV (RFC 9356). Of several such TLVs for a link a
// receiver reads only one (RFC 7684 §3.1), so the members are appended to ospfd's own, which has
// the Adjacency SIDs, as ospfd installs it.
#pragma once

#include "igp/ospfd_frr.h"

#define TLV_EXTENDED_LINK 1
// An LSA cannot be split, so this bounds how many IP fragments it takes.
#define MAX_MEMBERS 128

// As in the Router-LSA (RFC 2328 §A.4.2).
struct link {
    uint8_t type;
    uint8_t reserved[3];
    struct in_addr id;
    struct in_addr data;
};

// An Extended Link LSA, up to its sub-TLVs.
struct link_lsa {
    struct lsa_header header;
    struct tlv_header tlv;
    struct link link;
};

static inline struct link_lsa *srpm_link_lsa(const struct ospf_lsa *lsa) {
    return (struct link_lsa *)lsa->data;
}

// False if ospfd refuses the hook.
bool srpm_start_adding_members(void);

// Whether the interface has members to flood, and if so as which link.
bool srpm_is_bundle(struct ospf_interface *oi, struct link *link);
// Whether it is an Extended Link LSA of this router, with one TLV. The two below need such an LSA.
bool srpm_is_local_link(const struct ospf_lsa *lsa);
struct ospf_interface *srpm_find_bundle(const struct ospf_lsa *lsa);
bool srpm_has_wanted_members(const struct ospf_lsa *lsa);
