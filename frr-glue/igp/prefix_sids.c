#include "igp/prefix_sids.h"

DEFINE_MTYPE_STATIC(LIB, SRPM_PREFIX_SIDS, "srpm Prefix SIDs");

// This keeps a report within the engine's bound for a line.
#define MAX_REPORTED 60000

struct srpm_prefix_sids {
    struct srpm_prefix_sid *items;
    size_t count;
    size_t capacity;
};

void srpm_add_prefix_sid(struct srpm_prefix_sids *sids, const struct srpm_prefix_sid *sid) {
    if (sid->label > MPLS_LABEL_UNRESERVED_MAX ||
        sid->prefix.prefixlen > prefix_blen(&sid->prefix) * 8)
        return;
    if (sids->count == sids->capacity) {
        sids->capacity = 2 * sids->capacity + 64;
        sids->items = XREALLOC(MTYPE_SRPM_PREFIX_SIDS, sids->items, sids->capacity * sizeof(*sid));
    }
    sids->items[sids->count++] = *sid;
}

static int compare_identity(const struct srpm_prefix_sid *a, const struct srpm_prefix_sid *b) {
    if (a->label != b->label)
        return numcmp(a->label, b->label);
    if (a->algorithm != b->algorithm)
        return numcmp(a->algorithm, b->algorithm);
    return prefix_cmp(&a->prefix, &b->prefix);
}

// Among the copies of an anycast SID, ours sorts first. A copy from another level always has
// no_php.
static int compare_sids(const void *left, const void *right) {
    const struct srpm_prefix_sid *a = left, *b = right;
    int order = compare_identity(a, b);

    if (order)
        return order;
    return a->local != b->local ? b->local - a->local : a->no_php - b->no_php;
}

void srpm_report_prefix_sids(FILE *out) {
    struct srpm_prefix_sids sids = {0};
    size_t reported = 0;
    char prefix[PREFIX_STRLEN];

    srpm_find_prefix_sids(&sids);
    if (sids.count)
        qsort(sids.items, sids.count, sizeof(*sids.items), compare_sids);

    fputs("\"prefixSids\":[", out);
    for (size_t i = 0; i < sids.count; i++) {
        const struct srpm_prefix_sid *sid = &sids.items[i];
        bool repeat = i > 0 && compare_identity(sid - 1, sid) == 0;
        if (repeat || (reported >= MAX_REPORTED && !sid->local))
            continue;
        fprintf(out, "%s{\"prefix\":\"%s\",\"label\":%u,\"algorithm\":%u,\"local\":%s%s}",
                reported++ ? "," : "", prefix2str(&sid->prefix, prefix, sizeof(prefix)), sid->label,
                sid->algorithm, sid->local ? "true" : "false",
                sid->no_php ? ",\"noPhp\":true" : "");
    }
    fputs("]", out);
    XFREE(MTYPE_SRPM_PREFIX_SIDS, sids.items);
}
