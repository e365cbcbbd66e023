// Floods bundle members in the Extended Link TLV (RFC 9356). Of several such TLVs for a link a
// receiver reads only one (RFC 7684 §3.1), so the members are appended to ospfd's own, which has
// the Adjacency SIDs, as ospfd installs it. A link for which ospfd has none gets an LSA of ours.
#include "igp/members.h"

#include "lib/stream.h"
#include "lib/table.h"
#include "ospfd/ospfd.h"
#include "ospfd/ospf_interface.h"
#include "ospfd/ospf_asbr.h"
#include "ospfd/ospf_flood.h"
#include "ospfd/ospf_ism.h"
#include "ospfd/ospf_lsa.h"
#include "ospfd/ospf_lsdb.h"
#include "ospfd/ospf_neighbor.h"
#include "ospfd/ospf_nsm.h"
#include "ospfd/ospf_opaque.h"
#include "ospfd/ospf_te.h"

#include <linux/if_bonding.h>
#include <linux/sockios.h>

#include <sys/ioctl.h>

// ospfd exports this, but declares it in no header.
extern struct ospf_mpls_te OspfMplsTE;

#define TLV_EXTENDED_LINK 1
#define SUBTLV_BUNDLE_MEMBER 24
#define SUBTLV_FIRST_METRIC 12

// An LSA cannot be split, so this bounds how many IP fragments it takes.
#define MAX_MEMBERS 128
#define MAX_MEMBER_SIZE (8 + SRPM_MEMBER_METRICS * (TLV_HDR_SIZE + SRPM_METRIC_MAX_LENGTH))

// Set in the opaque IDs of our LSAs. ospfd's are lower, and so take precedence.
#define OWN_ID 0x800000

// Sequences count from this Unix time. One that is still below FIRST_CLOCKED was begun by ospfd.
#define CLOCK_EPOCH 1700000000
#define FIRST_CLOCKED (1 << 24)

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

static const struct ospf_neighbor *full_neighbor(const struct ospf_interface *oi) {
    for (struct route_node *node = route_top(oi->nbrs); node; node = route_next(node)) {
        const struct ospf_neighbor *neighbor = node->info;
        if (neighbor && neighbor != oi->nbr_self && neighbor->state == NSM_Full) {
            route_unlock_node(node);
            return neighbor;
        }
    }
    return NULL;
}

static bool describe_link(struct ospf_interface *oi, struct link *link) {
    if (oi->full_nbrs == 0 || !oi->address)
        return false;
    *link = (struct link){LSA_LINK_TYPE_TRANSIT, .id = DR(oi), .data = oi->address->u.prefix4};
    if (oi->type == OSPF_IFTYPE_BROADCAST || oi->type == OSPF_IFTYPE_NBMA)
        return link->id.s_addr != INADDR_ANY;

    const struct ospf_neighbor *neighbor =
        oi->type == OSPF_IFTYPE_POINTOPOINT ? full_neighbor(oi) : NULL;
    if (!neighbor)
        return false;
    link->type = LSA_LINK_TYPE_POINTOPOINT;
    link->id = neighbor->router_id;
    if (CHECK_FLAG(oi->connected->flags, ZEBRA_IFA_UNNUMBERED) && !oi->ptp_dmvpn)
        link->data.s_addr = htonl(oi->ifp->ifindex);
    return true;
}

// Whether the interface has members to flood, and if so as which link.
static bool is_bundle(struct ospf_interface *oi, struct link *link) {
    const struct srpm_member *members;

    return OspfMplsTE.enabled && CHECK_FLAG(oi->ospf->config, OSPF_OPAQUE_CAPABLE) &&
           srpm_members_of(oi->ifp, &members) && describe_link(oi, link);
}

static struct link_lsa *content(const struct ospf_lsa *lsa) {
    return (struct link_lsa *)lsa->data;
}

// Whether it is an Extended Link LSA of this router, with one TLV.
static bool is_local_link(const struct ospf_lsa *lsa) {
    return lsa && IS_LSA_SELF(lsa) && lsa->data->type == OSPF_OPAQUE_AREA_LSA &&
           GET_OPAQUE_TYPE(ntohl(lsa->data->id.s_addr)) == OPAQUE_TYPE_EXTENDED_LINK_LSA &&
           lsa->size >= sizeof(struct link_lsa) &&
           ntohs(content(lsa)->tlv.type) == TLV_EXTENDED_LINK &&
           lsa->size == offsetof(struct link_lsa, link) + ntohs(content(lsa)->tlv.length);
}

static bool is_ours(const struct ospf_lsa *lsa) {
    return ntohl(lsa->data->id.s_addr) & OWN_ID;
}

static struct ospf_interface *find_bundle(const struct ospf_lsa *lsa) {
    struct listnode *node;
    struct ospf_interface *oi;
    struct link link;

    for (ALL_LIST_ELEMENTS_RO(lsa->area->oiflist, node, oi)) {
        if (is_bundle(oi, &link) && IPV4_ADDR_SAME(&link.data, &content(lsa)->link.data))
            return oi;
    }
    return NULL;
}

static void put_member(struct stream *out, const struct srpm_member *member) {
    size_t start = stream_get_endp(out);

    stream_putw(out, SUBTLV_BUNDLE_MEMBER);
    stream_putw(out, 0);
    stream_putl(out, member->index);
    for (int i = 0; i < SRPM_MEMBER_METRICS; i++) {
        const struct srpm_member_metric *metric = &member->metrics[i];
        if (!metric->length)
            continue;
        stream_putw(out, SUBTLV_FIRST_METRIC + i);
        stream_putw(out, metric->length);
        stream_put(out, metric->value, metric->length);
    }
    stream_putw_at(out, start + 2, stream_get_endp(out) - start - TLV_HDR_SIZE);
}

// The sub-TLVs that the LSA should end with, to be freed.
static struct stream *wanted_members(const struct ospf_lsa *lsa) {
    const struct ospf_interface *oi = find_bundle(lsa);
    const struct srpm_member *members;
    size_t count = oi ? srpm_members_of(oi->ifp, &members) : 0;
    struct stream *out = stream_new(MAX_MEMBERS * MAX_MEMBER_SIZE);

    for (size_t i = 0; i < count && i < MAX_MEMBERS; i++)
        put_member(out, &members[i]);
    return out;
}

// Where the members start; the LSA's size if it has none.
static size_t members_at(const struct ospf_lsa *lsa) {
    size_t at = sizeof(struct link_lsa);

    while (at + TLV_HDR_SIZE <= lsa->size) {
        const struct tlv_header *subtlv = (const void *)((const uint8_t *)lsa->data + at);
        if (ntohs(subtlv->type) == SUBTLV_BUNDLE_MEMBER)
            return at;
        at += TLV_SIZE(subtlv);
    }
    return lsa->size;
}

static bool has_wanted_members(const struct ospf_lsa *lsa) {
    struct stream *wanted = wanted_members(lsa);
    size_t at = members_at(lsa);
    bool same = lsa->size - at == stream_get_endp(wanted) &&
                memcmp((uint8_t *)lsa->data + at, STREAM_DATA(wanted), lsa->size - at) == 0;

    stream_free(wanted);
    return same;
}

static void append(struct ospf_lsa *lsa, struct stream *subtlvs) {
    size_t size = lsa->size + stream_get_endp(subtlvs);
    struct lsa_header *data = ospf_lsa_data_new(size);

    memcpy(data, lsa->data, lsa->size);
    memcpy((uint8_t *)data + lsa->size, STREAM_DATA(subtlvs), stream_get_endp(subtlvs));
    ospf_lsa_data_free(lsa->data);
    lsa->data = data;
    lsa->size = size;
    data->length = htons(size);
    content(lsa)->tlv.length = htons(size - offsetof(struct link_lsa, link));
}

// The kernel is asked, since an LSA can be originated long before the engine orders anything.
static bool has_bond(const struct ospf_area *area) {
    struct listnode *node;
    struct ospf_interface *oi;

    for (ALL_LIST_ELEMENTS_RO(area->oiflist, node, oi)) {
        struct ifbond bond;
        struct ifreq request = {.ifr_data = (void *)&bond};
        strlcpy(request.ifr_name, oi->ifp->name, sizeof(request.ifr_name));
        if (ioctl(area->ospf->fd, SIOCBONDINFOQUERY, &request) == 0)
            return true;
    }
    return false;
}

// After a restart ospfd begins again at the first sequence number, and gains on a neighbour's
// flushed copy by one in five seconds. The members' updates put that copy far ahead, which would
// keep the Adjacency SIDs away too. So a sequence begins at the time, counted faster than we
// update.
static void begin_sequence(struct ospf_lsa *lsa) {
    uint32_t position = ntohl(lsa->data->ls_seqnum) - OSPF_INITIAL_SEQUENCE_NUMBER;
    int64_t clock = 2 * ((int64_t)time(NULL) - CLOCK_EPOCH);

    if (position < FIRST_CLOCKED && clock >= FIRST_CLOCKED && clock < UINT32_MAX - FIRST_CLOCKED)
        lsa->data->ls_seqnum = htonl(OSPF_INITIAL_SEQUENCE_NUMBER + (uint32_t)clock);
}

// Runs as an LSA enters the database, before it is flooded.
static int add_members(struct ospf_lsa *lsa) {
    if (!is_local_link(lsa) || IS_LSA_MAXAGE(lsa) || CHECK_FLAG(lsa->flags, OSPF_LSA_RECEIVED))
        return 0;

    struct stream *members = wanted_members(lsa);
    // Any of the area's LSAs may have the opaque ID that the bond's had before a restart.
    if (stream_get_endp(members) > 0 || has_bond(lsa->area)) {
        append(lsa, members);
        begin_sequence(lsa);
        ospf_lsa_checksum(lsa->data);
    }
    stream_free(members);
    return 0;
}

static bool is_too_soon(const struct ospf_lsa *lsa) {
    return monotime_since(&lsa->tv_orig, NULL) < lsa->area->ospf->min_ls_interval * 1000LL;
}

static struct ospf_lsa *find_own(struct ospf_area *area, struct in_addr id) {
    return ospf_lsa_lookup(area->ospf, area, OSPF_OPAQUE_AREA_LSA, id, area->ospf->router_id);
}

static struct ospf_lsa *install(struct ospf_area *area, struct in_addr id, struct link link,
                                uint16_t age) {
    struct ospf_lsa *old = find_own(area, id);
    struct ospf_lsa *lsa = ospf_lsa_new_and_data(sizeof(struct link_lsa));

    lsa->area = area;
    lsa->vrf_id = area->ospf->vrf_id;
    SET_FLAG(lsa->flags, OSPF_LSA_SELF | OSPF_LSA_SELF_CHECKED);
    *lsa->data = (struct lsa_header){
        .ls_age = htons(age),
        .options = OSPF_OPTION_O | LSA_OPTIONS_GET(area) | LSA_OPTIONS_NSSA_GET(area),
        .type = OSPF_OPAQUE_AREA_LSA,
        .id = id,
        .adv_router = area->ospf->router_id,
        .ls_seqnum = old ? lsa_seqnum_increment(old) : htonl(OSPF_INITIAL_SEQUENCE_NUMBER),
        .length = htons(lsa->size),
    };
    content(lsa)->tlv = (struct tlv_header){htons(TLV_EXTENDED_LINK), htons(sizeof(link))};
    content(lsa)->link = link;
    if (!ospf_lsa_install(area->ospf, NULL, lsa)) {
        ospf_lsa_unlock(&lsa);
        return NULL;
    }
    // ospfd's refresher flushes an Extended Link LSA that it does not know.
    ospf_refresher_unregister_lsa(area->ospf, lsa);
    return lsa;
}

// The flushed instance names no link, or FRR routers would take that link's Adjacency SIDs out of
// their TE databases.
static void flush(struct ospf_lsa *own) {
    struct link none = {.type = content(own)->link.type};
    struct ospf_lsa *lsa = install(own->area, own->data->id, none, OSPF_LSA_MAXAGE);

    if (lsa)
        ospf_opaque_lsa_flush_schedule(lsa);
}

static struct in_addr own_id(const struct ospf_interface *oi) {
    uint32_t id = OWN_ID | (oi->ifp->ifindex & (OWN_ID - 1));

    return (struct in_addr){htonl(SET_OPAQUE_LSID(OPAQUE_TYPE_EXTENDED_LINK_LSA, id))};
}

static bool is_alive(const struct ospf_lsa *lsa) {
    return is_local_link(lsa) && !IS_LSA_MAXAGE((struct ospf_lsa *)lsa) &&
           IPV4_ADDR_SAME(&lsa->data->adv_router, &lsa->area->ospf->router_id);
}

// Whether the interface is the first of the area's on its bundle: OSPF runs on each address.
static bool is_first_address(const struct ospf_interface *oi) {
    struct listnode *node;
    struct ospf_interface *other;
    struct link link;

    for (ALL_LIST_ELEMENTS_RO(oi->area->oiflist, node, other)) {
        if (other->ifp == oi->ifp && is_bundle(other, &link))
            return other == oi;
    }
    return false;
}

static bool needs_own(struct ospf_interface *oi, struct link *link) {
    if (!oi || !is_bundle(oi, link) || !is_first_address(oi))
        return false;
    for (struct route_node *node = route_top(OPAQUE_AREA_LSDB(oi->area)); node;
         node = route_next(node)) {
        const struct ospf_lsa *lsa = node->info;
        if (is_alive(lsa) && !is_ours(lsa) &&
            IPV4_ADDR_SAME(&content(lsa)->link.data, &link->data)) {
            route_unlock_node(node);
            return false;
        }
    }
    return true;
}

static bool is_current(struct ospf_lsa *own, const struct link *link) {
    return is_alive(own) && LS_AGE(own) < (int)own->area->ospf->lsa_refresh_timer &&
           memcmp(&content(own)->link, link, sizeof(*link)) == 0 && has_wanted_members(own);
}

static void originate(struct ospf_interface *oi, const struct link *link) {
    struct ospf_lsa *old = find_own(oi->area, own_id(oi));

    if (old && (is_current(old, link) || is_too_soon(old)))
        return;
    // The sequence starts again only when its last number has been flushed (RFC 2328 §12.1.6).
    if (old && IS_LSA_MAXAGE(old) && IS_LSA_MAX_SEQ(old))
        return;

    struct ospf_lsa *lsa = install(oi->area, own_id(oi), *link, OSPF_LSA_INITIAL_AGE);
    if (lsa)
        ospf_flood_through_area(oi->area, NULL, lsa);
}

static bool is_needed(const struct ospf_lsa *own) {
    struct ospf_interface *oi = find_bundle(own);
    struct link link;

    return needs_own(oi, &link) && own_id(oi).s_addr == own->data->id.s_addr;
}

static void flood_area(struct ospf_area *area) {
    struct listnode *item;
    struct ospf_interface *oi;
    struct link link;

    for (ALL_LIST_ELEMENTS_RO(area->oiflist, item, oi)) {
        if (needs_own(oi, &link))
            originate(oi, &link);
    }
    for (struct route_node *node = route_top(OPAQUE_AREA_LSDB(area)); node;
         node = route_next(node)) {
        struct ospf_lsa *lsa = node->info;
        if (!is_alive(lsa) || is_too_soon(lsa))
            continue;
        if (is_ours(lsa) && !is_needed(lsa))
            flush(lsa);
        else if (!is_ours(lsa) && !has_wanted_members(lsa))
            ospf_opaque_lsa_refresh(lsa);
    }
}

void srpm_flood_members(void) {
    static bool hooked;
    struct ospf *ospf = ospf_lookup_by_vrf_id(VRF_DEFAULT);
    struct listnode *node;
    struct ospf_area *area;

    // ospfd has no list of hooks yet when the module is loaded. The wildcard's hooks run first.
    if (!hooked)
        hooked = ospf_register_opaque_functab(OPAQUE_TYPE_WILDCARD, OPAQUE_TYPE_EXTENDED_LINK_LSA,
                                              NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL,
                                              NULL, add_members, NULL) == 0;
    if (!hooked || !ospf || ospf->gr_info.restart_in_progress)
        return;
    for (ALL_LIST_ELEMENTS_RO(ospf->areas, node, area))
        flood_area(area);
}
