#include "igp/ospfd_te_lsas.h"

#include "igp/ospfd_sequences.h"

#include "lib/link_state.h"

// In the first octet of a sub-TLV's value (RFC 7471 §4.1, §4.2 and §4.4).
#define A_BIT 0x80

// Longer than MinLSArrival (RFC 2328 §B), within which a router ignores a further instance.
#define SPREAD_MS 2000u

#define MEASURED_ATTRIBUTES                                                                        \
    (LS_ATTR_TE_METRIC | LS_ATTR_DELAY | LS_ATTR_MIN_MAX_DELAY | LS_ATTR_JITTER |                  \
     LS_ATTR_PACKET_LOSS)

static bool is_te_lsa(const struct lsa_header *header) {
    uint8_t type = GET_OPAQUE_TYPE(ntohl(header->id.s_addr));

    return (header->type == OSPF_OPAQUE_AREA_LSA || header->type == OSPF_OPAQUE_AS_LSA) &&
           (type == OPAQUE_TYPE_TRAFFIC_ENGINEERING_LSA || type == OPAQUE_TYPE_INTER_AS_LSA);
}

static struct mpls_te_link *find_own_link(const struct lsa_header *header) {
    struct listnode *node;
    struct mpls_te_link *link;

    for (ALL_LIST_ELEMENTS_RO(OspfMplsTE.iflist, node, link)) {
        if (link->ifp && link->instance == GET_OPAQUE_ID(ntohl(header->id.s_addr)))
            return link;
    }
    return NULL;
}

// The first TLV of this type that has a value, within the `size` octets at `start`.
static struct tlv_header *find_tlv(void *start, size_t size, uint16_t type) {
    for (struct tlv_header *tlv = start; size >= TLV_HDR_SIZE && size >= TLV_SIZE(tlv);
         size -= TLV_SIZE(tlv), tlv = TLV_HDR_NEXT(tlv)) {
        if (ntohs(tlv->type) == type && tlv->length)
            return tlv;
    }
    return NULL;
}

static struct tlv_header *find_link(struct lsa_header *header) {
    size_t size = MAX(ntohs(header->length), OSPF_LSA_HEADER_SIZE) - OSPF_LSA_HEADER_SIZE;

    return find_tlv(TLV_HDR_TOP(header), size, TE_TLV_LINK);
}

static struct tlv_header *find_link_sub_tlv(struct lsa_header *header, uint16_t type) {
    struct tlv_header *link = find_link(header);

    return link ? find_tlv(TLV_DATA(link), TLV_BODY_SIZE(link), type) : NULL;
}

// `model` is the sub-TLV that ospfd builds its LSAs from. With the bit there too, it lasts just as
// long as the value, even while zebra's announcement of the interface hides our parameters.
static void set_a_bit(struct lsa_header *header, struct tlv_header *model) {
    struct tlv_header *built = find_link_sub_tlv(header, ntohs(model->type));

    if (built) {
        *(uint8_t *)TLV_DATA(built) |= A_BIT;
        *(uint8_t *)TLV_DATA(model) |= A_BIT;
    }
}

// ospfd clears the A bits whenever it reads the link parameters, and never sets one.
static void set_a_bits(struct lsa_header *header, struct mpls_te_link *link) {
    uint32_t anomalous = srpm_anomalous_metrics(link->ifp);

    if (anomalous & LP_DELAY)
        set_a_bit(header, &link->av_delay.header);
    if (anomalous & LP_MM_DELAY)
        set_a_bit(header, &link->mm_delay.header);
    if (anomalous & LP_PKT_LOSS)
        set_a_bit(header, &link->pkt_loss.header);
}

static void finish_own_lsa(struct ospf_lsa *lsa) {
    // Once values were flooded, even an LSA without them may have to supersede one that had them.
    static bool has_flooded_values;
    bool is_new = !CHECK_FLAG(lsa->flags, OSPF_LSA_RECEIVED) && !IS_LSA_MAXAGE(lsa);
    struct mpls_te_link *link = is_new ? find_own_link(lsa->data) : NULL;

    if (!link)
        return;
    has_flooded_values |= srpm_measured_metrics(link->ifp) != 0;
    if (has_flooded_values) {
        set_a_bits(lsa->data, link);
        srpm_advance_sequence(lsa->data);
        ospf_lsa_checksum(lsa->data);
    }
}

// ospfd's TE database keeps an attribute that a later LSA leaves out, as 0, so a link whose values
// were withdrawn would look best of all. This clears them, and ospfd then restores those that the
// LSA has.
static void forget_attributes(struct lsa_header *header) {
    struct tlv_header *local = find_link_sub_tlv(header, TE_LINK_SUBTLV_LCLIF_IPADDR);
    struct in_addr address;

    if (!OspfMplsTE.enabled || !OspfMplsTE.ted || !local)
        return;
    memcpy(&address, TLV_DATA(local), sizeof(address));
    struct ls_edge *edge = ls_find_edge_by_key(OspfMplsTE.ted, FRR_EDGE_KEY(address));
    if (edge && edge->attributes)
        UNSET_FLAG(edge->attributes->flags, MEASURED_ATTRIBUTES);
}

static int note_new_lsa(struct ospf_lsa *lsa) {
    if (!is_te_lsa(lsa->data))
        return 0;
    if (IS_LSA_SELF(lsa))
        finish_own_lsa(lsa);
    if (!IS_LSA_MAXAGE(lsa))
        forget_attributes(lsa->data);
    return 0;
}

static bool has_values(struct lsa_header *header) {
    static const uint16_t types[] = {TE_LINK_SUBTLV_TE_METRIC, TE_LINK_SUBTLV_AV_DELAY,
                                     TE_LINK_SUBTLV_MM_DELAY, TE_LINK_SUBTLV_DELAY_VAR,
                                     TE_LINK_SUBTLV_PKT_LOSS};

    for (size_t i = 0; i < array_size(types); i++) {
        if (find_link_sub_tlv(header, types[i]))
            return true;
    }
    return false;
}

// Cuts the Link TLV, which is the last, short of the interface's addresses.
static void cut_addresses(struct ospf_lsa *lsa) {
    struct tlv_header *link = find_link(lsa->data);
    uint8_t *end = (uint8_t *)find_link_sub_tlv(lsa->data, TE_LINK_SUBTLV_LCLIF_IPADDR);

    if (!end)
        return;
    link->length = htons(end - (uint8_t *)TLV_DATA(link));
    lsa->size = end - (uint8_t *)lsa->data;
    lsa->data->length = htons(lsa->size);
}

// The flushed instance has no address, or FRR routers would delete the whole link from their TE
// databases, with its Adjacency SIDs.
bool srpm_flush_te_lsa(struct ospf_lsa *old) {
    struct ospf *ospf = old->area->ospf;

    if (has_values(old->data) || ospf->gr_info.restart_in_progress ||
        monotime_since(&old->tv_orig, NULL) < MAX(ospf->min_ls_interval, SPREAD_MS) * 1000LL)
        return false;

    struct ospf_lsa *lsa = ospf_lsa_dup(old);
    cut_addresses(lsa);
    lsa->data->ls_age = htons(OSPF_LSA_MAXAGE);
    lsa->data->ls_seqnum = lsa_seqnum_increment(old);
    srpm_advance_sequence(lsa->data);
    ospf_lsa_checksum(lsa->data);
    if (!ospf_lsa_install(ospf, NULL, lsa)) {
        ospf_lsa_unlock(&lsa);
        return false;
    }
    ospf_opaque_lsa_flush_schedule(lsa);
    return true;
}

static int watch_new_lsas(frr_event_loop *loop) {
    if (!srpm_watch_new_lsas(OPAQUE_TYPE_TRAFFIC_ENGINEERING_LSA, note_new_lsa))
        zlog_err("srpm: ospfd refused the hook for new LSAs, so no A bit will be flooded");
    return 0;
}

void srpm_te_lsas_init(void) {
    hook_register(frr_late_init, watch_new_lsas);
}
