// Floods bundle members in TLV 25 (RFC 8668). isisd cannot put a foreign TLV into its LSP, so they
// go into fragments of our own, from the last one down. These are in isisd's database, which
// floods and ages them, but not on fragment 0's list, where each regeneration would purge them.
#include "igp/members.h"

#include "igp/isisd_frr.h"

#include "lib/checksum.h"
#include "lib/md5.h"

#define FLAG_PARALLEL 0x80
#define SUBTLV_LINK_IDENTIFIERS 4
#define SUBTLV_IPV4_ADDRESS 6
#define SUBTLV_IPV6_ADDRESS 12
#define SUBTLV_FIRST_METRIC 33

#define LAST_FRAGMENT 255
#define FRAGMENTS 64
// An LSP is refreshed with at least this many seconds left, as isisd's own are.
#define LIFETIME_MARGIN 300

// Places in an LSP (ISO 10589 §9.8).
#define LENGTH_AT 8
#define LIFETIME_AT 10
#define LSP_ID_AT 12
#define CHECKSUM_AT 24
#define HEADER_LENGTH (ISIS_FIXED_HDR_LEN + ISIS_LSP_HDR_LEN)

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
    size_t left_out;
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
    struct listnode *node;
    struct isis_circuit *other;
    uint8_t id[NODE_ID_LENGTH];

    for (ALL_LIST_ELEMENTS_RO(circuit->area->circuit_list, node, other)) {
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

// Attributes are shared by all the members of a descriptor, so each has its own.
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

static const struct isis_passwd *password_of(const struct isis_lsp *lsp) {
    return lsp->level == IS_LEVEL_1 ? &lsp->area->area_passwd : &lsp->area->domain_passwd;
}

// Where our TLVs start: after the header and the Authentication TLV.
static size_t tlvs_at(const struct isis_lsp *lsp) {
    const struct isis_passwd *password = password_of(lsp);

    if (password->type == ISIS_PASSWD_TYPE_UNUSED)
        return HEADER_LENGTH;
    return HEADER_LENGTH + 3 +
           (password->type == ISIS_PASSWD_TYPE_HMAC_MD5 ? ISIS_AUTH_MD5_SIZE : password->len);
}

static const struct isis_auth *authentication_of(const struct isis_lsp *lsp) {
    return lsp->tlvs ? (const struct isis_auth *)lsp->tlvs->isis_auth.head : NULL;
}

static bool has_current_password(const struct isis_lsp *lsp) {
    const struct isis_passwd *password = password_of(lsp);
    const struct isis_auth *used = authentication_of(lsp);

    if (!used)
        return password->type == ISIS_PASSWD_TYPE_UNUSED;
    return used->type == password->type && used->plength == password->len &&
           memcmp(used->passwd, password->passwd, password->len) == 0;
}

// It is the PDU that is compared, because isisd rewrites it without our TLVs whenever it outbids
// a copy from before a restart.
static bool is_current(const struct isis_lsp *lsp, struct stream *tlvs) {
    int lifetime = lsp->area->max_lsp_lifetime[lsp->level - 1];
    int refresh_at = MAX(lifetime - lsp->area->lsp_refresh[lsp->level - 1], LIFETIME_MARGIN);
    size_t length = stream_get_endp(tlvs);

    return lsp->hdr.rem_lifetime > refresh_at && has_current_password(lsp) &&
           stream_get_endp(lsp->pdu) == tlvs_at(lsp) + length &&
           memcmp(STREAM_DATA(lsp->pdu) + tlvs_at(lsp), STREAM_DATA(tlvs), length) == 0;
}

static bool is_too_soon(const struct isis_lsp *lsp) {
    time_t elapsed = time(NULL) - lsp->last_generated;

    return elapsed >= 0 && elapsed < lsp->area->lsp_gen_interval[lsp->level - 1];
}

// The digest is taken with itself, the lifetime and the checksum as zero (RFC 5304 §2).
static void seal(struct isis_lsp *lsp) {
    const struct isis_auth *auth = authentication_of(lsp);
    uint8_t *pdu = STREAM_DATA(lsp->pdu);

    lsp->hdr.pdu_len = stream_get_endp(lsp->pdu);
    stream_putw_at(lsp->pdu, LENGTH_AT, lsp->hdr.pdu_len);
    if (auth && auth->type == ISIS_PASSWD_TYPE_HMAC_MD5) {
        uint8_t digest[ISIS_AUTH_MD5_SIZE];
        stream_putw_at(lsp->pdu, LIFETIME_AT, 0);
        stream_putw_at(lsp->pdu, CHECKSUM_AT, 0);
        memset(pdu + auth->offset, 0, sizeof(digest));
        hmac_md5(pdu, lsp->hdr.pdu_len, (uint8_t *)auth->passwd, auth->plength, digest);
        memcpy(pdu + auth->offset, digest, sizeof(digest));
        stream_putw_at(lsp->pdu, LIFETIME_AT, lsp->hdr.rem_lifetime);
    }
    lsp->hdr.checksum = ntohs(
        fletcher_checksum(pdu + LSP_ID_AT, lsp->hdr.pdu_len - LSP_ID_AT, CHECKSUM_AT - LSP_ID_AT));
}

static void originate(struct isis_lsp *lsp, const struct isis_lsp *zero, struct stream *tlvs) {
    // It may have been a purge, which has TLVs of its own.
    isis_free_tlvs(lsp->tlvs);
    lsp->tlvs = NULL;
    stream_free(lsp->pdu);
    lsp->pdu = stream_new(LLC_LEN + lsp->area->lsp_mtu);

    lsp->own_lsp = 1;
    lsp->age_out = ZERO_AGE_LIFETIME;
    lsp->last_generated = time(NULL);
    lsp->hdr.lsp_bits = zero->hdr.lsp_bits & LSPBIT_IST;
    lsp->hdr.rem_lifetime = lsp->area->max_lsp_lifetime[lsp->level - 1];
    // This writes the header and the Authentication TLV.
    lsp_inc_seqno(lsp, 0);
    stream_put(lsp->pdu, STREAM_DATA(tlvs), stream_get_endp(tlvs));
    seal(lsp);
    lsp_flood(lsp, NULL);
}

static struct isis_lsp *new_fragment(struct isis_lsp *zero, uint8_t *id) {
    struct isis_lsp *lsp = lsp_new(zero->area, id, 0, 0, 0, 0, zero, zero->level);

    listnode_delete(zero->lspu.frags, lsp);
    lsp->lspu.zero_lsp = NULL;
    lsp_insert(&zero->area->lspdb[zero->level - 1], lsp);
    return lsp;
}

static bool has_fragment(const struct packer *packer) {
    return packer->fragment > LAST_FRAGMENT - FRAGMENTS;
}

// A fragment that is no longer needed stays, empty. When a purged fragment leaves an FRR router's
// database, that router drops all of the originator from its TE database.
static void finish_fragment(struct packer *packer) {
    struct isis_lsp *zero = packer->zero;
    uint8_t id[NODE_ID_LENGTH + 1];

    memcpy(id, zero->hdr.lsp_id, NODE_ID_LENGTH);
    LSP_FRAGMENT(id) = packer->fragment--;
    struct isis_lsp *lsp = lsp_search(&zero->area->lspdb[zero->level - 1], id);
    if (!lsp && stream_get_endp(packer->tlvs) > 0)
        lsp = new_fragment(zero, id);
    // One that is linked to fragment 0 is isisd's: its LSP has grown this far.
    if (lsp && !lsp->lspu.zero_lsp && !is_current(lsp, packer->tlvs) && !is_too_soon(lsp))
        originate(lsp, zero, packer->tlvs);
    stream_reset(packer->tlvs);
}

static void pack_bundle(struct packer *packer, const struct descriptor *parent,
                        const struct srpm_member *members, size_t count) {
    struct stream *tlvs = packer->tlvs;
    // That of the TLV which is being filled.
    uint8_t *length = NULL;

    for (size_t i = 0; i < count; i++) {
        struct descriptor member = describe_member(&members[i]);
        if (!length || *length + member.length > UINT8_MAX ||
            STREAM_WRITEABLE(tlvs) < member.length) {
            size_t needed = 2 + parent->length + member.length;
            if (STREAM_WRITEABLE(tlvs) < needed && has_fragment(packer))
                finish_fragment(packer);
            if (STREAM_WRITEABLE(tlvs) < needed || !has_fragment(packer)) {
                packer->left_out += count - i;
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

// Returns the number of members that found no room.
static size_t flood_level(struct isis_area *area, int level) {
    uint8_t id[NODE_ID_LENGTH + 1] = {0};
    struct listnode *node;
    struct isis_circuit *circuit;

    memcpy(id, area->isis->sysid, ISIS_SYS_ID_LEN);
    struct isis_lsp *zero = lsp_search(&area->lspdb[level - 1], id);
    if (!zero || !zero->own_lsp || tlvs_at(zero) >= area->lsp_mtu)
        return 0;

    struct packer packer = {zero, LAST_FRAGMENT, stream_new(area->lsp_mtu - tlvs_at(zero)), 0};
    for (ALL_LIST_ELEMENTS_RO(area->circuit_list, node, circuit)) {
        const struct srpm_member *members;
        struct descriptor parent;
        size_t count = circuit->interface ? srpm_members_of(circuit->interface, &members) : 0;
        if (count && IS_MPLS_TE(area->mta) && area->newmetric &&
            describe_parent(circuit, level, &parent))
            pack_bundle(&packer, &parent, members, count);
    }
    while (has_fragment(&packer))
        finish_fragment(&packer);
    stream_free(packer.tlvs);
    return packer.left_out;
}

void srpm_flood_members(void) {
    static size_t logged;
    size_t left_out = 0;
    struct listnode *instance_node, *area_node;
    struct isis *isis;
    struct isis_area *area;

    for (ALL_LIST_ELEMENTS_RO(im->isis, instance_node, isis)) {
        for (ALL_LIST_ELEMENTS_RO(isis->area_list, area_node, area)) {
            for (int level = IS_LEVEL_1; level <= IS_LEVEL_2; level++)
                left_out += area->is_type & level ? flood_level(area, level) : 0;
        }
    }
    if (left_out > logged)
        zlog_warn("srpm: the LSP has no room for %zu bundle member(s); raise `lsp-mtu`", left_out);
    logged = left_out;
}
