#include "zebra/psids.h"

#include "common/engine_client.h"

#include "lib/monotime.h"
#include "zebra/label_manager.h"
#include "zebra/zebra_mpls.h"
#include "zebra/zebra_vrf.h"

DEFINE_MTYPE_STATIC(ZEBRA, SRPM_LABELS, "srpm labels");

// zebra exports this, but declares it in no header. Its chunks are in ascending order.
extern struct label_manager lbl_mgr;

// Our chunks have pathd's protocol, and an instance that pathd never has.
#define OUR_INSTANCE 9545
// These keep a report within the engine's bound for a line.
#define MAX_PSIDS 100000
#define MAX_HOLDERS 60000
// How long a daemon has to restart and claim its label again.
#define RECLAIM_SECONDS 600
// Before the label manager's own handler.
#define EARLY_HOOK_PRIORITY (HOOK_DEFAULT_PRIORITY - 1)

struct psid {
    mpls_label_t label;
    // It lies in a chunk, ours or not.
    bool taken;
    // Until then it goes back to a daemon that asks, having been another's lately.
    time_t borrowed_until;
};

// In ascending order.
static struct psid *ordered;
static size_t ordered_count;

static int compare_psids(const void *a, const void *b) {
    return numcmp(((const struct psid *)a)->label, ((const struct psid *)b)->label);
}

static struct psid *find(struct psid *psids, size_t count, mpls_label_t label) {
    struct psid key = {.label = label};

    return count ? bsearch(&key, psids, count, sizeof(key), compare_psids) : NULL;
}

static bool is_ordered(mpls_label_t label) {
    return find(ordered, ordered_count, label) != NULL;
}

static bool is_borrowed(mpls_label_t label) {
    const struct psid *psid = find(ordered, ordered_count, label);

    return psid && monotime(NULL) < psid->borrowed_until;
}

static bool is_ours(const struct label_manager_chunk *chunk) {
    return chunk->proto == ZEBRA_ROUTE_SRTE && chunk->instance == OUR_INSTANCE;
}

static struct zebra_vrf *default_vrf(void) {
    return zebra_vrf_lookup_by_id(VRF_DEFAULT);
}

// Static LSPs, for one, get their labels without asking the label manager.
static bool is_in_label_table(mpls_label_t label) {
    return mpls_lsp_find(default_vrf(), label) != NULL;
}

// A chunk that is only marked free, as zebra would leave it, makes the label manager refuse a
// later request for a block around it.
static void release(struct listnode *node) {
    delete_label_chunk(listgetdata(node));
    list_delete_node(lbl_mgr.lc_list, node);
}

static void release_unwanted(void) {
    struct listnode *node, *next;
    struct label_manager_chunk *chunk;

    for (ALL_LIST_ELEMENTS(lbl_mgr.lc_list, node, next, chunk)) {
        if (is_ours(chunk) && (!is_ordered(chunk->start) || is_in_label_table(chunk->start)))
            release(node);
    }
}

// Moves `node` on to the first chunk that does not end before `label`; true if that holds it.
static bool seek_chunk(struct listnode **node, mpls_label_t label) {
    for (; *node; *node = listnextnode(*node)) {
        const struct label_manager_chunk *chunk = listgetdata(*node);
        if (chunk->proto != NO_PROTO && chunk->end >= label)
            return chunk->start <= label;
    }
    return false;
}

void srpm_psids_reconcile(void) {
    release_unwanted();

    struct listnode *node = listhead(lbl_mgr.lc_list);
    for (size_t i = 0; i < ordered_count; i++) {
        ordered[i].taken = seek_chunk(&node, ordered[i].label);
        if (ordered[i].taken && !is_ours(listgetdata(node)))
            ordered[i].borrowed_until = monotime(NULL) + RECLAIM_SECONDS;
    }

    // Downwards, since the label manager searches its list from the lowest label.
    for (size_t i = ordered_count; i-- > 0;) {
        if (!ordered[i].taken && !is_in_label_table(ordered[i].label))
            assign_label_chunk(ZEBRA_ROUTE_SRTE, OUR_INSTANCE, 0, true, 1, ordered[i].label);
    }
}

bool srpm_psids_order(json_object *labels) {
    size_t count = MIN(srpm_json_length(labels), (size_t)MAX_PSIDS);
    struct psid *before = ordered;
    size_t before_count = ordered_count;

    ordered = XCALLOC(MTYPE_SRPM_LABELS, (count + 1) * sizeof(*ordered));
    ordered_count = 0;
    for (size_t i = 0; i < count; i++) {
        int64_t label = json_object_get_int64(json_object_array_get_idx(labels, i));
        if (label >= MPLS_LABEL_UNRESERVED_MIN && label <= MPLS_LABEL_UNRESERVED_MAX)
            ordered[ordered_count++] = (struct psid){.label = label};
    }
    qsort(ordered, ordered_count, sizeof(*ordered), compare_psids);

    bool changed = ordered_count != before_count;
    for (size_t i = 0; i < ordered_count; i++) {
        const struct psid *known = find(before, before_count, ordered[i].label);
        if (known)
            ordered[i] = *known;
        else
            changed = true;
    }
    XFREE(MTYPE_SRPM_LABELS, before);
    if (changed)
        srpm_psids_reconcile();
    return changed;
}

static const char *daemon_name(int protocol) {
    switch (protocol) {
    case ZEBRA_ROUTE_BGP:
        return "bgpd";
    case ZEBRA_ROUTE_ISIS:
        return "isisd";
    case ZEBRA_ROUTE_LDP:
        return "ldpd";
    case ZEBRA_ROUTE_OSPF:
        return "ospfd";
    case ZEBRA_ROUTE_SRTE:
        return "pathd";
    default:
        return zebra_route_string(protocol);
    }
}

// A daemon's labels come free while it is down. Keeping one would leave the router without that
// Binding SID or, if it lies in an IGP's block, without Segment Routing.
static int yield_to_owner(struct label_manager_chunk **granted, struct zserv *client, uint8_t keep,
                          uint32_t size, uint32_t base, vrf_id_t vrf_id) {
    bool is_igp = client->proto == ZEBRA_ROUTE_ISIS || client->proto == ZEBRA_ROUTE_OSPF;
    struct listnode *node, *next;
    struct label_manager_chunk *chunk;

    if (base == MPLS_LABEL_BASE_ANY)
        return 0;
    for (ALL_LIST_ELEMENTS(lbl_mgr.lc_list, node, next, chunk)) {
        bool requested = chunk->start >= base && chunk->start - base < size;
        if (requested && is_ours(chunk) && (is_igp || is_borrowed(chunk->start))) {
            zlog_warn("srpm: gave up PSID %u, which %s needs", chunk->start,
                      daemon_name(client->proto));
            release(node);
        }
    }
    return 0;
}

struct holders {
    FILE *out;
    size_t count;
};

static void add_holder(struct holders *holders, int protocol, mpls_label_t first,
                       mpls_label_t last) {
    FILE *out = holders->out;

    if (holders->count == MAX_HOLDERS)
        return;
    fprintf(out, "%s{\"first\":%u,\"last\":%u,\"holder\":\"", holders->count++ ? "," : "", first,
            last);
    if (first != last)
        fprintf(out, "inside the block that %s holds (%u-%u)", daemon_name(protocol), first, last);
    else if (protocol == ZEBRA_ROUTE_SRTE)
        fputs("the Binding SID that pathd holds", out);
    else if (protocol == ZEBRA_ROUTE_STATIC)
        fputs("the label of a static LSP", out);
    else
        fprintf(out, "a label that %s holds", daemon_name(protocol));
    fputs("\"}", out);
}

static int compare_lsps(const void **a, const void **b) {
    return numcmp(((const struct zebra_lsp *)*a)->ile.in_label,
                  ((const struct zebra_lsp *)*b)->ile.in_label);
}

static void add_labels_outside_chunks(struct holders *holders) {
    struct list *lsps = hash_to_list(default_vrf()->lsp_table);
    struct listnode *node, *chunk_node = listhead(lbl_mgr.lc_list);
    struct zebra_lsp *lsp;

    list_sort(lsps, compare_lsps);
    for (ALL_LIST_ELEMENTS_RO(lsps, node, lsp)) {
        const struct zebra_nhlfe *nhlfe = nhlfe_list_first(&lsp->nhlfe_list);
        mpls_label_t label = lsp->ile.in_label;
        if (nhlfe && !seek_chunk(&chunk_node, label))
            add_holder(holders, re_type_from_lsp_type(nhlfe->type), label, label);
    }
    list_delete(&lsps);
}

void srpm_psids_report(FILE *out) {
    struct holders holders = {.out = out};
    const char *separator = "";
    struct listnode *node;
    struct label_manager_chunk *chunk;

    fputs("\"reservedPsids\":[", out);
    for (ALL_LIST_ELEMENTS_RO(lbl_mgr.lc_list, node, chunk)) {
        if (is_ours(chunk)) {
            fprintf(out, "%s%u", separator, chunk->start);
            separator = ",";
        }
    }

    fputs("],\"labelHolders\":[", out);
    for (ALL_LIST_ELEMENTS_RO(lbl_mgr.lc_list, node, chunk)) {
        if (chunk->proto != NO_PROTO && !is_ours(chunk))
            add_holder(&holders, chunk->proto, chunk->start, chunk->end);
    }
    add_labels_outside_chunks(&holders);
    fputs("]", out);
}

static int forget_orders(void) {
    XFREE(MTYPE_SRPM_LABELS, ordered);
    ordered_count = 0;
    return 0;
}

void srpm_psids_init(void) {
    hook_register_prio(lm_get_chunk, EARLY_HOOK_PRIORITY, yield_to_owner);
    hook_register(frr_early_fini, forget_orders);
}
