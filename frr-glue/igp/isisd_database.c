// Reports each level's LSPs.
#include "igp/database.h"

#include "igp/isisd_frr.h"
#include "igp/isisd_te_edges.h"

#include "lib/northbound.h"

// No TLV has this type. It carries the overload and attached bits of the LSP's header.
#define HEADER_FLAGS 0

// Without its lifetime and sequence number, so that a refresh changes nothing.
static void add_lsp(const struct isis_lsp *lsp) {
    const uint8_t *pdu = STREAM_DATA(lsp->pdu);
    const uint8_t flags[] = {HEADER_FLAGS, 1, lsp->hdr.lsp_bits};
    size_t length = MIN(lsp->hdr.pdu_len, stream_get_endp(lsp->pdu));
    struct srpm_bytes id = {lsp->hdr.lsp_id, sizeof(lsp->hdr.lsp_id)};

    if (!srpm_start_record(id, lsp->hdr.seqno, lsp->hdr.checksum))
        return;
    srpm_extend_record(flags, sizeof(flags));
    for (size_t at = ISIS_FIXED_HDR_LEN + ISIS_LSP_HDR_LEN; at + 2 <= length;
         at += 2 + pdu[at + 1]) {
        // The area's password may be in clear text.
        if (pdu[at] != ISIS_TLV_AUTH && pdu[at] != HEADER_FLAGS)
            srpm_extend_record(pdu + at, MIN(2u + pdu[at + 1], length - at));
    }
    srpm_end_record();
}

static void add_records(const struct srpm_database *database) {
    struct isis_area *area = database->area;
    struct isis_lsp *lsp;

    frr_each(lspdb, &area->lspdb[database->level - 1], lsp) {
        if (lsp->pdu && lsp->hdr.rem_lifetime && lsp->hdr.seqno)
            add_lsp(lsp);
    }
}

static void add_circuit(const struct isis_circuit *circuit, int level) {
    uint8_t to[NODE_ID_LENGTH];

    if (!srpm_far_node(circuit, level, to))
        return;

    const struct isis_adjacency *neighbor = srpm_only_neighbor(circuit);
    srpm_add_circuit(&(struct srpm_circuit){
        .index = circuit->interface->ifindex,
        .to = {to, sizeof(to)},
        .metric = circuit->te_metric[level - 1],
        .local_v4 = srpm_first_address(circuit->ip_addrs),
        .local_v6 = srpm_first_address(circuit->ipv6_non_link),
        .remote_v4 = neighbor && neighbor->ipv4_address_count ? neighbor->ipv4_addresses : NULL,
        .remote_v6 = neighbor && neighbor->global_ipv6_count ? neighbor->global_ipv6_addrs : NULL,
    });
}

static void add_circuits(const struct srpm_database *database) {
    const struct isis_area *area = database->area;

    FOR_EACH_CIRCUIT(area, circuit)
        add_circuit(circuit, database->level);
}

// isisd has no hook for its database, but it sends a notification for each LSP that it receives.
static int notified(const char *xpath, struct list *arguments) {
    srpm_mend_te_edges();
    srpm_databases_may_have_changed();
    return NB_OK;
}

void srpm_watch_databases(void) {
    hook_register(nb_notification_send, notified);
}

void srpm_find_databases(void) {
    struct isis *isis = isis_lookup_by_vrfid(VRF_DEFAULT);
    uint8_t router[NODE_ID_LENGTH] = {0};

    if (!isis || !isis->sysid_set)
        return;
    memcpy(router, isis->sysid, ISIS_SYS_ID_LEN);
    FOR_EACH_AREA(isis, area) {
        for (int level = ISIS_LEVEL1; level <= ISIS_LEVEL2; level++) {
            struct srpm_database database = {
                .scope = level == ISIS_LEVEL1 ? "\"isisLevel1\"" : "\"isisLevel2\"",
                .router = {router, sizeof(router)},
                .traffic_engineering = IS_MPLS_TE(area->mta),
                .area = area,
                .level = level,
                .add_records = add_records,
                .add_circuits = add_circuits,
            };
            if (area->is_type & level)
                srpm_add_database(&database);
        }
    }
}
