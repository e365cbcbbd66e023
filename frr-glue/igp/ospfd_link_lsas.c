// Floods an Extended Link LSA again when its members have changed. If ospfd has no such LSA for a
// bundle, we originate one.
#include "igp/members.h"

#include "igp/ospfd_members.h"

// Set in the opaque IDs of our LSAs. ospfd's are lower, and so take precedence.
#define OWN_ID 0x800000

static bool is_ours(const struct ospf_lsa *lsa) {
    return ntohl(lsa->data->id.s_addr) & OWN_ID;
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
    srpm_link_lsa(lsa)->tlv = (struct tlv_header){htons(TLV_EXTENDED_LINK), htons(sizeof(link))};
    srpm_link_lsa(lsa)->link = link;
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
    struct link none = {.type = srpm_link_lsa(own)->link.type};
    struct ospf_lsa *lsa = install(own->area, own->data->id, none, OSPF_LSA_MAXAGE);

    if (lsa)
        ospf_opaque_lsa_flush_schedule(lsa);
}

static struct in_addr own_id(const struct ospf_interface *oi) {
    uint32_t id = OWN_ID | (oi->ifp->ifindex & (OWN_ID - 1));

    return (struct in_addr){htonl(SET_OPAQUE_LSID(OPAQUE_TYPE_EXTENDED_LINK_LSA, id))};
}

static bool is_alive(const struct ospf_lsa *lsa) {
    return srpm_is_local_link(lsa) && !IS_LSA_MAXAGE((struct ospf_lsa *)lsa) &&
           IPV4_ADDR_SAME(&lsa->data->adv_router, &lsa->area->ospf->router_id);
}

// Whether the interface is the first of the area's on its bundle: OSPF runs on each address.
static bool is_first_address(const struct ospf_interface *oi) {
    struct listnode *node;
    struct ospf_interface *other;
    struct link link;

    for (ALL_LIST_ELEMENTS_RO(oi->area->oiflist, node, other)) {
        if (other->ifp == oi->ifp && srpm_is_bundle(other, &link))
            return other == oi;
    }
    return false;
}

static bool needs_own(struct ospf_interface *oi, struct link *link) {
    if (!oi || !srpm_is_bundle(oi, link) || !is_first_address(oi))
        return false;
    for (struct route_node *node = route_top(OPAQUE_AREA_LSDB(oi->area)); node;
         node = route_next(node)) {
        const struct ospf_lsa *lsa = node->info;
        if (is_alive(lsa) && !is_ours(lsa) &&
            IPV4_ADDR_SAME(&srpm_link_lsa(lsa)->link.data, &link->data)) {
            route_unlock_node(node);
            return false;
        }
    }
    return true;
}

static bool is_current(struct ospf_lsa *own, const struct link *link) {
    return is_alive(own) && LS_AGE(own) < (int)own->area->ospf->lsa_refresh_timer &&
           memcmp(&srpm_link_lsa(own)->link, link, sizeof(*link)) == 0 &&
           srpm_has_wanted_members(own);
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
    struct ospf_interface *oi = srpm_find_bundle(own);
    struct link link;

    return needs_own(oi, &link) && own_id(oi).s_addr == own->data->id.s_addr;
}

static void flood_area(struct ospf_area *area) {
    struct listnode *item;
    struct ospf_interface *oi;
    struct link link;

    for (ALL_LIST_ELEMENTS_RO(area->oiflist, item, oi)) {
        const struct srpm_member *members;
        size_t count = srpm_members_of(oi->ifp, &members);
        if (count > MAX_MEMBERS)
            srpm_leave_out_members(&members[MAX_MEMBERS], count - MAX_MEMBERS);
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
        else if (!is_ours(lsa) && !srpm_has_wanted_members(lsa))
            ospf_opaque_lsa_refresh(lsa);
    }
}

void srpm_flood_members(void) {
    static bool hooked;
    struct ospf *ospf = ospf_lookup_by_vrf_id(VRF_DEFAULT);
    struct listnode *node;
    struct ospf_area *area;

    hooked = hooked || srpm_start_adding_members();
    if (!hooked || !ospf || ospf->gr_info.restart_in_progress)
        return;
    for (ALL_LIST_ELEMENTS_RO(ospf->areas, node, area))
        flood_area(area);
}
