#include "igp/isisd_fragments.h"

#include "lib/checksum.h"
#include "lib/md5.h"

// An LSP is refreshed with at least this many seconds left, as isisd's own are.
#define LIFETIME_MARGIN 300

// Places in an LSP (ISO 10589 §9.8).
#define LENGTH_AT 8
#define LIFETIME_AT 10
#define LSP_ID_AT 12
#define CHECKSUM_AT 24
#define HEADER_LENGTH (ISIS_FIXED_HDR_LEN + ISIS_LSP_HDR_LEN)

static const struct isis_passwd *password_of(const struct isis_area *area, int level) {
    return level == IS_LEVEL_1 ? &area->area_passwd : &area->domain_passwd;
}

size_t srpm_tlvs_at(const struct isis_area *area, int level) {
    const struct isis_passwd *password = password_of(area, level);

    if (password->type == ISIS_PASSWD_TYPE_UNUSED)
        return HEADER_LENGTH;
    return HEADER_LENGTH + 3 +
           (password->type == ISIS_PASSWD_TYPE_HMAC_MD5 ? ISIS_AUTH_MD5_SIZE : password->len);
}

static const struct isis_auth *authentication_of(const struct isis_lsp *lsp) {
    return lsp->tlvs ? (const struct isis_auth *)lsp->tlvs->isis_auth.head : NULL;
}

static bool has_current_password(const struct isis_lsp *lsp) {
    const struct isis_passwd *password = password_of(lsp->area, lsp->level);
    const struct isis_auth *used = authentication_of(lsp);

    if (!used)
        return password->type == ISIS_PASSWD_TYPE_UNUSED;
    return used->type == password->type && used->plength == password->len &&
           memcmp(used->passwd, password->passwd, password->len) == 0;
}

static size_t length_of(struct stream *tlvs) {
    return tlvs ? stream_get_endp(tlvs) : 0;
}

// The PDU itself is compared, because isisd rewrites it without our TLVs whenever it supersedes a
// copy from before a restart.
static bool is_current(const struct isis_lsp *lsp, struct stream *tlvs) {
    int lifetime = lsp->area->max_lsp_lifetime[lsp->level - 1];
    int refresh_at = MAX(lifetime - lsp->area->lsp_refresh[lsp->level - 1], LIFETIME_MARGIN);
    size_t at = srpm_tlvs_at(lsp->area, lsp->level);

    return lsp->hdr.rem_lifetime > refresh_at && has_current_password(lsp) &&
           stream_get_endp(lsp->pdu) == at + length_of(tlvs) &&
           (!tlvs || memcmp(STREAM_DATA(lsp->pdu) + at, STREAM_DATA(tlvs), length_of(tlvs)) == 0);
}

static bool is_too_soon(const struct isis_lsp *lsp) {
    time_t elapsed = time(NULL) - lsp->last_generated;

    return elapsed >= 0 && elapsed < lsp->area->lsp_gen_interval[lsp->level - 1];
}

// Sets the length, the digest and the checksum. The digest is computed with the digest, lifetime
// and checksum fields as zero (RFC 5304 §2).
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
    if (tlvs)
        stream_put(lsp->pdu, STREAM_DATA(tlvs), stream_get_endp(tlvs));
    seal(lsp);
    lsp_flood(lsp, NULL);
}

static struct isis_lsp *find_fragment(struct isis_area *area, int level, int number) {
    uint8_t id[NODE_ID_LENGTH + 1] = {0};

    memcpy(id, area->isis->sysid, ISIS_SYS_ID_LEN);
    LSP_FRAGMENT(id) = number;
    return lsp_search(&area->lspdb[level - 1], id);
}

struct isis_lsp *srpm_own_lsp(struct isis_area *area, int level) {
    struct isis_lsp *zero = area->is_type & level ? find_fragment(area, level, 0) : NULL;

    return zero && zero->own_lsp ? zero : NULL;
}

int srpm_count_fragments(struct isis_area *area) {
    int most = 0;

    for (int level = IS_LEVEL_1; level <= IS_LEVEL_2; level++) {
        const struct isis_lsp *zero = srpm_own_lsp(area, level);
        struct listnode *node;
        struct isis_lsp *lsp;
        int count = 1;
        for (ALL_LIST_ELEMENTS_RO(zero ? zero->lspu.frags : NULL, node, lsp))
            count += lsp->hdr.rem_lifetime > 0;
        most = MAX(most, count);
    }
    return most;
}

bool srpm_is_free_fragment(struct isis_lsp *zero, int number) {
    const struct isis_lsp *lsp = find_fragment(zero->area, zero->level, number);

    return !lsp || !lsp->lspu.zero_lsp;
}

static void unlink_fragment(struct isis_lsp *lsp) {
    listnode_delete(lsp->lspu.zero_lsp->lspu.frags, lsp);
    lsp->lspu.zero_lsp = NULL;
}

static struct isis_lsp *new_fragment(struct isis_lsp *zero, int number) {
    uint8_t id[NODE_ID_LENGTH + 1];

    memcpy(id, zero->hdr.lsp_id, NODE_ID_LENGTH);
    LSP_FRAGMENT(id) = number;
    struct isis_lsp *lsp = lsp_new(zero->area, id, 0, 0, 0, 0, zero, zero->level);
    unlink_fragment(lsp);
    lsp_insert(&zero->area->lspdb[zero->level - 1], lsp);
    return lsp;
}

void srpm_keep_fragment(struct isis_lsp *zero, int number, struct stream *tlvs) {
    struct isis_lsp *lsp = find_fragment(zero->area, zero->level, number);

    if (!lsp && length_of(tlvs) > 0)
        lsp = new_fragment(zero, number);
    if (lsp && !lsp->lspu.zero_lsp && !is_current(lsp, tlvs) && !is_too_soon(lsp))
        originate(lsp, zero, tlvs);
}

void srpm_keep_purged_fragments(struct isis_lsp *zero) {
    struct listnode *node, *next;
    struct isis_lsp *lsp;

    for (ALL_LIST_ELEMENTS(zero->lspu.frags, node, next, lsp)) {
        // isisd keeps its own purges for a whole lifetime, long after other routers have dropped
        // them.
        int age = zero->area->max_lsp_lifetime[zero->level - 1] - lsp->age_out;
        if (lsp->hdr.rem_lifetime == 0 && age < ZERO_AGE_LIFETIME) {
            unlink_fragment(lsp);
            originate(lsp, zero, NULL);
        }
    }
}

void srpm_keep_empty_fragments(struct isis_lsp *zero, int last) {
    struct lspdb_head *database = &zero->area->lspdb[zero->level - 1];

    for (struct isis_lsp *lsp = lspdb_next(database, zero);
         lsp && memcmp(lsp->hdr.lsp_id, zero->hdr.lsp_id, NODE_ID_LENGTH) == 0 &&
         LSP_FRAGMENT(lsp->hdr.lsp_id) <= last;
         lsp = lspdb_next(database, lsp)) {
        if (lsp->own_lsp && lsp->hdr.rem_lifetime > 0)
            srpm_keep_fragment(zero, LSP_FRAGMENT(lsp->hdr.lsp_id), NULL);
    }
}
