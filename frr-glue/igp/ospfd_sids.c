// Reads SIDs from the opaque LSAs, since ospfd does not export its SR database.
#include "igp/prefix_sids.h"

#include "igp/adjacency_sids.h"
#include "igp/igp.h"
#include "igp/ospfd_frr.h"

// RFC 7684 §2.1 and §3.1, and RFC 8665 §2.1, §3.2, §5 and §6.
#define TLV_EXTENDED_PREFIX 1
#define TLV_EXTENDED_LINK 1
#define TLV_SID_LABEL 1
#define TLV_PREFIX_SID 2
#define TLV_ADJACENCY_SID 2
#define TLV_LAN_ADJACENCY_SID 3
#define TLV_LABEL_RANGE 9
#define FLAG_NO_PHP 0x40
#define FLAG_VALUE 0x08
#define LABEL_MASK 0xfffff

struct bytes {
    const uint8_t *data;
    size_t length;
};

struct search {
    struct srpm_prefix_sids *sids;
    json_object *adjacency_sids;
    // This router's SRGB.
    uint32_t first_label;
    uint32_t label_count;
};

static struct bytes after(struct bytes bytes, size_t count) {
    count = MIN(count, bytes.length);
    return (struct bytes){bytes.data + count, bytes.length - count};
}

static uint32_t number(const uint8_t *data, size_t length) {
    uint32_t value = 0;

    for (size_t i = 0; i < length; i++)
        value = value << 8 | data[i];
    return value;
}

// Takes TLVs off `rest` up to the next whole one of `type`, and gives its value.
static bool next_tlv(struct bytes *rest, uint16_t type, struct bytes *value) {
    while (rest->length >= 4) {
        uint32_t found = number(rest->data, 2);
        *value = (struct bytes){rest->data + 4, number(rest->data + 2, 2)};
        if (value->length > rest->length - 4)
            return false;
        *rest = after(*rest, 4 + (value->length + 3) / 4 * 4);
        if (found == type)
            return true;
    }
    return false;
}

// Empty unless the LSA is alive and of that opaque type.
static struct bytes body(struct ospf_lsa *lsa, uint8_t opaque_type) {
    struct bytes whole = {(const uint8_t *)lsa->data, MIN(ntohs(lsa->data->length), lsa->size)};
    bool wanted =
        GET_OPAQUE_TYPE(ntohl(lsa->data->id.s_addr)) == opaque_type && !IS_LSA_MAXAGE(lsa);

    return after(whole, wanted ? OSPF_LSA_HEADER_SIZE : whole.length);
}

static void read_srgb(struct search *search, struct ospf_lsa *lsa) {
    struct bytes rest = body(lsa, OPAQUE_TYPE_ROUTER_INFORMATION_LSA);
    struct bytes range, first;

    if (!IS_LSA_SELF(lsa) || !next_tlv(&rest, TLV_LABEL_RANGE, &range))
        return;
    rest = after(range, 4);
    if (next_tlv(&rest, TLV_SID_LABEL, &first) && first.length >= 3) {
        search->label_count = number(range.data, 3);
        search->first_label = number(first.data, 3) & LABEL_MASK;
    }
}

static mpls_label_t in_label(const struct search *search, struct bytes sid) {
    if (sid.length == 7 && (sid.data[0] & FLAG_VALUE))
        return number(sid.data + 4, 3) & LABEL_MASK;
    if (sid.length == 8 && number(sid.data + 4, 4) < search->label_count)
        return search->first_label + number(sid.data + 4, 4);
    return MPLS_LABEL_NONE;
}

static void read_prefixes(struct search *search, struct ospf_lsa *lsa) {
    struct bytes rest = body(lsa, OPAQUE_TYPE_EXTENDED_PREFIX_LSA);
    struct bytes tlv, sid;

    while (next_tlv(&rest, TLV_EXTENDED_PREFIX, &tlv)) {
        // Route type, prefix length, address family (0 is IPv4), flags, prefix.
        if (tlv.length < 8 || tlv.data[1] == 0 || tlv.data[2] != 0)
            continue;
        struct srpm_prefix_sid found = {
            .prefix = {.family = AF_INET, .prefixlen = tlv.data[1]},
            .local = IS_LSA_SELF(lsa),
        };
        memcpy(&found.prefix.u.prefix4, tlv.data + 4, 4);

        struct bytes subtlvs = after(tlv, 8);
        while (next_tlv(&subtlvs, TLV_PREFIX_SID, &sid) && sid.length >= 4) {
            found.algorithm = sid.data[3];
            found.no_php = sid.data[0] & FLAG_NO_PHP;
            found.label = in_label(search, sid);
            srpm_add_prefix_sid(search->sids, &found);
        }
    }
}

typedef void lsa_reader(struct search *search, struct ospf_lsa *lsa);

static void read_table(struct search *search, struct route_table *table, lsa_reader *reader) {
    for (struct route_node *node = route_top(table); node; node = route_next(node)) {
        if (node->info)
            reader(search, node->info);
    }
}

static void read_all(struct search *search, struct ospf *ospf, lsa_reader *reader) {
    struct listnode *node;
    struct ospf_area *area;

    for (ALL_LIST_ELEMENTS_RO(ospf->areas, node, area))
        read_table(search, OPAQUE_AREA_LSDB(area), reader);
    read_table(search, OPAQUE_AS_LSDB(ospf), reader);
}

void srpm_find_prefix_sids(struct srpm_prefix_sids *sids) {
    struct ospf *ospf = ospf_lookup_by_vrf_id(VRF_DEFAULT);
    struct search search = {.sids = sids};

    if (ospf)
        read_all(&search, ospf, read_srgb);
    if (search.label_count)
        read_all(&search, ospf, read_prefixes);
}

// One of this router's Extended Link TLVs.
struct link {
    const struct ospf_area *area;
    uint8_t type;
    struct in_addr id;
    struct in_addr address;
};

// A LAN Adj-SID names its neighbour. An Adj-SID leads to whoever the link ID names: a router, or
// the designated router's address.
static bool leads_to(const struct link *link, const uint8_t *named,
                     const struct ospf_neighbor *to) {
    if (named)
        return memcmp(named, &to->router_id, sizeof(to->router_id)) == 0;
    if (link->type == LSA_LINK_TYPE_TRANSIT)
        return IPV4_ADDR_SAME(&link->id, &to->address.u.prefix4);
    return IPV4_ADDR_SAME(&link->id, &to->router_id);
}

static const struct ospf_neighbor *find_neighbor(const struct link *link, const uint8_t *named) {
    struct listnode *item;
    struct ospf_interface *oi;

    for (ALL_LIST_ELEMENTS_RO(link->area->oiflist, item, oi)) {
        if (!oi->address || !IPV4_ADDR_SAME(&oi->address->u.prefix4, &link->address))
            continue;
        for (struct route_node *node = route_top(oi->nbrs); node; node = route_next(node)) {
            const struct ospf_neighbor *neighbor = node->info;
            if (neighbor && neighbor != oi->nbr_self && neighbor->state >= NSM_TwoWay &&
                leads_to(link, named, neighbor)) {
                route_unlock_node(node);
                return neighbor;
            }
        }
    }
    return NULL;
}

static void add_adjacencies(json_object *sids, const struct link *link, struct bytes subtlvs,
                            uint16_t type) {
    // Flags, reserved, topology, weight, on a LAN the neighbour's router ID, and the label.
    size_t label_at = type == TLV_LAN_ADJACENCY_SID ? 8 : 4;
    struct bytes sid;

    while (next_tlv(&subtlvs, type, &sid)) {
        if (sid.length != label_at + 3)
            continue;
        const uint8_t *named = type == TLV_LAN_ADJACENCY_SID ? sid.data + 4 : NULL;
        const struct ospf_neighbor *neighbor = find_neighbor(link, named);
        if (!neighbor)
            continue;
        struct srpm_adjacency_sid found = {
            .label = number(sid.data + label_at, 3) & LABEL_MASK,
            .ifp = neighbor->oi->ifp,
            .family = AF_INET,
            .local_address = &link->address,
            .remote_address = &neighbor->address.u.prefix4,
            .neighbor = srpm_address(AF_INET, &neighbor->router_id),
        };
        srpm_add_adjacency_sid(sids, &found);
    }
}

static void read_links(struct search *search, struct ospf_lsa *lsa) {
    struct bytes rest = body(lsa, OPAQUE_TYPE_EXTENDED_LINK_LSA);
    struct bytes tlv;

    if (!IS_LSA_SELF(lsa) || !lsa->area)
        return;
    // Link type, three reserved bytes, link ID, link data.
    while (next_tlv(&rest, TLV_EXTENDED_LINK, &tlv) && tlv.length >= 12) {
        struct link link = {.area = lsa->area, .type = tlv.data[0]};
        memcpy(&link.id, tlv.data + 4, 4);
        memcpy(&link.address, tlv.data + 8, 4);
        add_adjacencies(search->adjacency_sids, &link, after(tlv, 12), TLV_ADJACENCY_SID);
        add_adjacencies(search->adjacency_sids, &link, after(tlv, 12), TLV_LAN_ADJACENCY_SID);
    }
}

void srpm_find_adjacency_sids(json_object *sids) {
    struct ospf *ospf = ospf_lookup_by_vrf_id(VRF_DEFAULT);
    struct search search = {.adjacency_sids = sids};

    if (ospf)
        read_all(&search, ospf, read_links);
}
