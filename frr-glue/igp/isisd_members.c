// Floods bundle members in TLV 25 (RFC 8668). isisd cannot put a foreign TLV into its LSP, so they
// go into fragments of our own, from the last one down.
#include "igp/members.h"

#include "igp/isisd_fragments.h"

#define FLAG_PARALLEL 0x80
#define SUBTLV_LINK_IDENTIFIERS 4
#define SUBTLV_IPV4_ADDRESS 6
#define SUBTLV_IPV6_ADDRESS 12
#define SUBTLV_FIRST_METRIC 33

#define FIRST_FRAGMENT 192

// A Parent L3 Neighbor Descriptor, or an L2 Bundle Attribute Descriptor. The latter is the longer:
// its length, a count, an identifier and the sub-TLVs.
struct descriptor {
    uint8_t length;
    uint8_t data[6 + SRPM_MEMBER_METRICS * (2 + SRPM_METRIC_MAX_LENGTH)];
};

// Fills one level's fragments in turn.
struct packer {
    struct isis_lsp *zero;
    int fragment;
    // The TLVs of that fragment. The stream's size is the room for them.
    struct stream *tlvs;
};

static void put(struct descriptor *descriptor, const void *data, size_t length) {
    memcpy(descriptor->data + descriptor->length, data, length);
    descriptor->length += length;
}

static void put_subtlv(struct descriptor *descriptor, uint8_t type, const void *value,
                       uint8_t length) {
    put(descriptor, (uint8_t[]){type, length}, 2);
    put(descriptor, value, length);
}

static bool has_parallel(const struct isis_circuit *circuit, int level, const uint8_t *neighbor) {
    uint8_t id[NODE_ID_LENGTH];

    FOR_EACH_CIRCUIT(circuit->area, other) {
        if (other != circuit && srpm_far_node(other, level, id) &&
            memcmp(id, neighbor, sizeof(id)) == 0)
            return true;
    }
    return false;
}

// The address is the one that isisd gives the bundle itself in TLV 22.
static bool describe_parent(const struct isis_circuit *circuit, int level,
                            struct descriptor *parent) {
    const void *ipv4 = circuit->ip_router ? srpm_first_address(circuit->ip_addrs) : NULL;
    const void *ipv6 = circuit->ipv6_router ? srpm_first_address(circuit->ipv6_non_link) : NULL;
    // The remote identifier is 0 for unknown (RFC 5307 §1.1).
    uint32_t identifiers[] = {htonl(circuit->interface->ifindex), 0};

    if (!srpm_far_node(circuit, level, parent->data))
        return false;
    parent->length = NODE_ID_LENGTH + 1;
    if (ipv4)
        put_subtlv(parent, SUBTLV_IPV4_ADDRESS, ipv4, IPV4_MAX_BYTELEN);
    else if (ipv6)
        put_subtlv(parent, SUBTLV_IPV6_ADDRESS, ipv6, IPV6_MAX_BYTELEN);
    else if (has_parallel(circuit, level, parent->data))
        put_subtlv(parent, SUBTLV_LINK_IDENTIFIERS, identifiers, sizeof(identifiers));
    parent->data[NODE_ID_LENGTH] = parent->length > NODE_ID_LENGTH + 1 ? FLAG_PARALLEL : 0;
    return true;
}

// All the members in one descriptor share its attributes, so each member gets its own.
static struct descriptor describe_member(const struct srpm_member *member) {
    struct descriptor descriptor = {.length = 2, .data = {[1] = 1}};
    uint32_t identifier = htonl(member->index);

    put(&descriptor, &identifier, sizeof(identifier));
    for (int i = 0; i < SRPM_MEMBER_METRICS; i++) {
        const struct srpm_member_metric *metric = &member->metrics[i];
        if (metric->length)
            put_subtlv(&descriptor, SUBTLV_FIRST_METRIC + i, metric->value, metric->length);
    }
    descriptor.data[0] = descriptor.length - 1;
    return descriptor;
}

static bool has_fragment(const struct packer *packer) {
    return packer->fragment >= FIRST_FRAGMENT &&
           srpm_is_free_fragment(packer->zero, packer->fragment);
}

static void finish_fragment(struct packer *packer) {
    srpm_keep_fragment(packer->zero, packer->fragment--, packer->tlvs);
    stream_reset(packer->tlvs);
}

static void pack_bundle(struct packer *packer, const struct descriptor *parent,
                        const struct srpm_member *members, size_t count) {
    struct stream *tlvs = packer->tlvs;
    // The length field of the TLV that is being filled.
    uint8_t *length = NULL;

    for (size_t i = 0; i < count; i++) {
        struct descriptor member = describe_member(&members[i]);
        if (!length || *length + member.length > UINT8_MAX ||
            STREAM_WRITEABLE(tlvs) < member.length) {
            size_t needed = 2 + parent->length + member.length;
            if (STREAM_WRITEABLE(tlvs) < needed && has_fragment(packer))
                finish_fragment(packer);
            if (STREAM_WRITEABLE(tlvs) < needed || !has_fragment(packer)) {
                srpm_leave_out_members(&members[i], count - i);
                return;
            }
            stream_putc(tlvs, TLV_BUNDLE_MEMBERS);
            length = STREAM_DATA(tlvs) + stream_get_endp(tlvs);
            stream_putc(tlvs, parent->length);
            stream_put(tlvs, parent->data, parent->length);
        }
        stream_put(tlvs, member.data, member.length);
        *length += member.length;
    }
}

static void flood_level(struct isis_area *area, int level) {
    struct isis_lsp *zero = srpm_own_lsp(area, level);
    size_t tlvs_at = srpm_tlvs_at(area, level);

    if (!zero || tlvs_at >= area->lsp_mtu)
        return;

    struct packer packer = {zero, LAST_FRAGMENT, stream_new(area->lsp_mtu - tlvs_at)};
    FOR_EACH_CIRCUIT(area, circuit) {
        const struct srpm_member *members;
        struct descriptor parent;
        size_t count = circuit->interface ? srpm_members_of(circuit->interface, &members) : 0;
        if (count && IS_MPLS_TE(area->mta) && area->newmetric &&
            describe_parent(circuit, level, &parent))
            pack_bundle(&packer, &parent, members, count);
    }
    while (packer.fragment >= FIRST_FRAGMENT)
        finish_fragment(&packer);
    srpm_keep_empty_fragments(zero, FIRST_FRAGMENT - 1);
    stream_free(packer.tlvs);
}

static void flood_area(struct isis_area *area) {
    flood_level(area, IS_LEVEL_1);
    flood_level(area, IS_LEVEL_2);
}

void srpm_flood_members(void) {
    srpm_for_each_area(flood_area);
}
