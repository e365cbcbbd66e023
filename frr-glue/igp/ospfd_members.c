#include "igp/ospfd_members.h"

#include "igp/members.h"
#include "igp/ospfd_sequences.h"

#include <linux/if_bonding.h>
#include <linux/sockios.h>

#include <sys/ioctl.h>

#define SUBTLV_BUNDLE_MEMBER 24
#define SUBTLV_FIRST_METRIC 12

#define MAX_MEMBER_SIZE (8 + SRPM_MEMBER_METRICS * (TLV_HDR_SIZE + SRPM_METRIC_MAX_LENGTH))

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

bool srpm_is_bundle(struct ospf_interface *oi, struct link *link) {
    const struct srpm_member *members;

    return OspfMplsTE.enabled && CHECK_FLAG(oi->ospf->config, OSPF_OPAQUE_CAPABLE) &&
           srpm_members_of(oi->ifp, &members) && describe_link(oi, link);
}

bool srpm_is_local_link(const struct ospf_lsa *lsa) {
    return lsa && IS_LSA_SELF(lsa) && lsa->data->type == OSPF_OPAQUE_AREA_LSA &&
           GET_OPAQUE_TYPE(ntohl(lsa->data->id.s_addr)) == OPAQUE_TYPE_EXTENDED_LINK_LSA &&
           lsa->size >= sizeof(struct link_lsa) &&
           ntohs(srpm_link_lsa(lsa)->tlv.type) == TLV_EXTENDED_LINK &&
           lsa->size == offsetof(struct link_lsa, link) + ntohs(srpm_link_lsa(lsa)->tlv.length);
}

struct ospf_interface *srpm_find_bundle(const struct ospf_lsa *lsa) {
    struct listnode *node;
    struct ospf_interface *oi;
    struct link link;

    for (ALL_LIST_ELEMENTS_RO(lsa->area->oiflist, node, oi)) {
        if (srpm_is_bundle(oi, &link) && IPV4_ADDR_SAME(&link.data, &srpm_link_lsa(lsa)->link.data))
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
    const struct ospf_interface *oi = srpm_find_bundle(lsa);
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

bool srpm_has_wanted_members(const struct ospf_lsa *lsa) {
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
    srpm_link_lsa(lsa)->tlv.length = htons(size - offsetof(struct link_lsa, link));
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

// Runs as an LSA enters the database, before it is flooded.
static int add_members(struct ospf_lsa *lsa) {
    if (!srpm_is_local_link(lsa) || IS_LSA_MAXAGE(lsa) || CHECK_FLAG(lsa->flags, OSPF_LSA_RECEIVED))
        return 0;

    struct stream *members = wanted_members(lsa);
    // Any of the area's LSAs may have the opaque ID that the bond's had before a restart.
    if (stream_get_endp(members) > 0 || has_bond(lsa->area)) {
        append(lsa, members);
        srpm_advance_sequence(lsa->data);
        ospf_lsa_checksum(lsa->data);
    }
    stream_free(members);
    return 0;
}

bool srpm_start_adding_members(void) {
    return srpm_watch_new_lsas(OPAQUE_TYPE_EXTENDED_LINK_LSA, add_members);
}
