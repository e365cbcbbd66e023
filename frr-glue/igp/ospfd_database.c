// Reports the LSAs of each area that describe routers, links and prefixes.
#include "igp/database.h"

#include "igp/ospfd_frr.h"

#include "lib/printfrr.h"

static bool describes_topology(const struct lsa_header *header) {
    uint8_t opaque_type = GET_OPAQUE_TYPE(ntohl(header->id.s_addr));

    return header->type != OSPF_OPAQUE_AREA_LSA ||
           opaque_type == OPAQUE_TYPE_TRAFFIC_ENGINEERING_LSA ||
           opaque_type == OPAQUE_TYPE_ROUTER_INFORMATION_LSA ||
           opaque_type == OPAQUE_TYPE_EXTENDED_PREFIX_LSA ||
           opaque_type == OPAQUE_TYPE_EXTENDED_LINK_LSA;
}

// Without its age and sequence number, so that a refresh changes nothing.
static void add_lsa(const struct ospf_lsa *lsa) {
    const struct lsa_header *header = lsa->data;
    size_t length = MIN(ntohs(header->length), lsa->size);
    uint8_t id[SRPM_MAX_RECORD_ID] = {header->type};

    memcpy(id + 1, &header->id, sizeof(header->id));
    memcpy(id + 5, &header->adv_router, sizeof(header->adv_router));
    if (length < OSPF_LSA_HEADER_SIZE || !srpm_start_record((struct srpm_bytes){id, sizeof(id)},
                                                            header->ls_seqnum, header->checksum))
        return;
    srpm_extend_record(header + 1, length - OSPF_LSA_HEADER_SIZE);
    srpm_end_record();
}

static void add_records(const struct srpm_database *database) {
    const struct ospf_area *area = database->area;
    struct route_table *tables[] = {ROUTER_LSDB(area), NETWORK_LSDB(area), SUMMARY_LSDB(area),
                                    OPAQUE_AREA_LSDB(area)};

    for (size_t i = 0; i < array_size(tables); i++) {
        for (struct route_node *node = route_top(tables[i]); node; node = route_next(node)) {
            struct ospf_lsa *lsa = node->info;
            if (lsa && !IS_LSA_MAXAGE(lsa) && describes_topology(lsa->data))
                add_lsa(lsa);
        }
    }
}

static void add_interface(const struct ospf_interface *oi) {
    bool is_lan = oi->type == OSPF_IFTYPE_BROADCAST || oi->type == OSPF_IFTYPE_NBMA;
    bool is_numbered = !CHECK_FLAG(oi->connected->flags, ZEBRA_IFA_UNNUMBERED) || is_lan;
    bool is_stub_router = CHECK_FLAG(oi->area->stub_router_state, OSPF_AREA_IS_STUB_ROUTED);

    for (struct route_node *node = route_top(oi->nbrs); node; node = route_next(node)) {
        const struct ospf_neighbor *neighbor = node->info;
        if (!neighbor)
            continue;
        bool is_self = neighbor == oi->nbr_self;
        bool is_full = !is_self && neighbor->state == NSM_Full;
        struct in_addr to[] = {is_self ? oi->ospf->router_id : neighbor->router_id,
                               neighbor->address.u.prefix4};
        struct srpm_circuit found = {
            .index = oi->ifp->ifindex,
            .to = {to, is_lan ? sizeof(to) : sizeof(to[0])},
            .metric = is_stub_router ? OSPF_OUTPUT_COST_INFINITE : oi->output_cost,
            .local_v4 = is_numbered ? &oi->address->u.prefix4 : NULL,
            .remote_v4 = is_numbered && !is_lan ? &to[1] : NULL,
        };
        if (is_lan ? IPV4_ADDR_SAME(&to[1], &DR(oi)) && (is_full || (is_self && oi->full_nbrs))
                   : is_full)
            srpm_add_circuit(&found);
    }
}

static void add_circuits(const struct srpm_database *database) {
    const struct ospf_area *area = database->area;
    struct listnode *node;
    const struct ospf_interface *oi;

    for (ALL_LIST_ELEMENTS_RO(area->oiflist, node, oi)) {
        if (oi->type != OSPF_IFTYPE_VIRTUALLINK && oi->address && oi->connected && oi->nbr_self)
            add_interface(oi);
    }
}

static int note_new_lsa(struct ospf_lsa *lsa) {
    srpm_databases_may_have_changed();
    return 0;
}

void srpm_watch_databases(void) {
    if (!srpm_watch_new_lsas(OPAQUE_TYPE_ROUTER_INFORMATION_LSA, note_new_lsa))
        zlog_warn("srpm: ospfd refused the hook for LSAs, so the topology may lag by a second");
}

void srpm_find_databases(void) {
    struct ospf *ospf = ospf_lookup_by_vrf_id(VRF_DEFAULT);
    struct listnode *node;
    struct ospf_area *area;
    char scope[64];

    if (!ospf || !ospf->router_id.s_addr)
        return;
    for (ALL_LIST_ELEMENTS_RO(ospf->areas, node, area)) {
        struct srpm_database database = {
            .scope = scope,
            .router = {&ospf->router_id, sizeof(ospf->router_id)},
            .traffic_engineering = OspfMplsTE.enabled,
            .area = area,
            .add_records = add_records,
            .add_circuits = add_circuits,
        };
        snprintfrr(scope, sizeof(scope), "{\"ospfArea\":\"%pI4\"}", &area->area_id);
        srpm_add_database(&database);
    }
}
