#include "zebra/psids.h"

#include "common/json_fields.h"
#include "zebra/chunks.h"

#include "lib/monotime.h"

DEFINE_MTYPE_STATIC(ZEBRA, SRPM_LABELS, "srpm labels");

// This keeps a report within the engine's bound for a line.
#define MAX_PSIDS 100000
// How long a daemon has to restart and claim its label again.
#define RECLAIM_SECONDS 600
// Before the label manager's own handler.
#define EARLY_HOOK_PRIORITY (HOOK_DEFAULT_PRIORITY - 1)

struct psid {
    mpls_label_t label;
    // It lies in a chunk, ours or not.
    bool taken;
    // Another daemon held the label lately. Until this time, it is given back to a daemon that
    // asks.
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

// Static LSPs, for one, get their labels without asking the label manager.
static bool is_in_label_table(mpls_label_t label) {
    return mpls_lsp_find(zebra_vrf_lookup_by_id(VRF_DEFAULT), label) != NULL;
}

static bool is_in_dynamic_block(mpls_label_t label) {
    mpls_label_t first, last;

    return srpm_dynamic_block(&first, &last) && label >= first && label <= last;
}

// Deletes the chunk. If it were only marked free, as zebra does, the label manager would refuse a
// later request for a block around it.
static void release(struct listnode *node) {
    delete_label_chunk(listgetdata(node));
    list_delete_node(lbl_mgr.lc_list, node);
}

static void release_unwanted(void) {
    struct listnode *node, *next;
    struct label_manager_chunk *chunk;

    for (ALL_LIST_ELEMENTS(lbl_mgr.lc_list, node, next, chunk)) {
        if (srpm_is_our_chunk(chunk) &&
            (!is_ordered(chunk->start) || is_in_label_table(chunk->start)))
            release(node);
    }
}

void srpm_psids_reconcile(void) {
    release_unwanted();

    struct listnode *node = listhead(lbl_mgr.lc_list);
    for (size_t i = 0; i < ordered_count; i++) {
        ordered[i].taken = srpm_seek_chunk(&node, ordered[i].label);
        if (ordered[i].taken && !srpm_is_our_chunk(listgetdata(node)))
            ordered[i].borrowed_until = monotime(NULL) + RECLAIM_SECONDS;
    }

    // Downwards, since the label manager searches its list from the lowest label.
    for (size_t i = ordered_count; i-- > 0;) {
        mpls_label_t label = ordered[i].label;
        if (!ordered[i].taken && !is_in_label_table(label) && !is_in_dynamic_block(label))
            assign_label_chunk(ZEBRA_ROUTE_SRTE, SRPM_CHUNK_INSTANCE, 0, true, 1, label);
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
        if (requested && srpm_is_our_chunk(chunk) && (is_igp || is_borrowed(chunk->start))) {
            zlog_warn("srpm: gave up PSID %u, which %s needs", chunk->start,
                      srpm_daemon_name(client->proto));
            release(node);
        }
    }
    return 0;
}

void srpm_psids_report(FILE *out) {
    const char *separator = "";
    struct listnode *node;
    struct label_manager_chunk *chunk;

    fputs("\"reservedPsids\":[", out);
    for (ALL_LIST_ELEMENTS_RO(lbl_mgr.lc_list, node, chunk)) {
        if (srpm_is_our_chunk(chunk)) {
            fprintf(out, "%s%u", separator, chunk->start);
            separator = ",";
        }
    }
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
