#include "igp/leftovers.h"

#include "common/engine_client.h"

#include "lib/monotime.h"
#include "lib/typesafe.h"

DEFINE_MTYPE_STATIC(LIB, SRPM_WATCH, "srpm watched interface");
DEFINE_MTYPE_STATIC(LIB, SRPM_ORDERS, "srpm orders");

// zebra goes first, when it can.
#define PATIENCE_SECONDS (SRPM_HOLD_SECONDS + 3)

PREDECL_RBTREE_UNIQ(watches);

// An interface that has measured values.
struct watch {
    struct watches_item item;
    const struct interface *ifp;
    // The index that it had when it was last ordered, and when that was.
    ifindex_t index;
    time_t wanted_at;
};

static int compare_watches(const struct watch *a, const struct watch *b) {
    return numcmp((uintptr_t)a->ifp, (uintptr_t)b->ifp);
}

DECLARE_RBTREE_UNIQ(watches, struct watch, item, compare_watches);

static struct watches_head watches;
// The indexes of the ordered links, sorted.
static uint32_t *ordered;
static size_t ordered_count;

static int compare_indexes(const void *a, const void *b) {
    return numcmp(*(const uint32_t *)a, *(const uint32_t *)b);
}

static bool is_ordered(uint32_t index) {
    return ordered && bsearch(&index, ordered, ordered_count, sizeof(index), compare_indexes);
}

void srpm_forget_orders(void) {
    XFREE(MTYPE_SRPM_ORDERS, ordered);
    ordered_count = 0;
}

void srpm_note_orders(json_object *links) {
    size_t count = json_object_array_length(links);

    srpm_forget_orders();
    if (count == 0)
        return;
    ordered = XCALLOC(MTYPE_SRPM_ORDERS, count * sizeof(*ordered));
    for (size_t i = 0; i < count; i++) {
        if (srpm_json_get(json_object_array_get_idx(links, i), "index", &ordered[ordered_count]))
            ordered_count++;
    }
    qsort(ordered, ordered_count, sizeof(*ordered), compare_indexes);
}

static int unwatch(struct interface *ifp) {
    struct watch *watch = watches_find(&watches, &(struct watch){.ifp = ifp});

    if (watch) {
        watches_del(&watches, watch);
        XFREE(MTYPE_SRPM_WATCH, watch);
    }
    return 0;
}

static bool still_wanted(const struct interface *ifp) {
    struct watch *watch = watches_find(&watches, &(struct watch){.ifp = ifp});
    bool renewed = !watch || is_ordered(ifp->ifindex);

    if (!watch) {
        watch = XCALLOC(MTYPE_SRPM_WATCH, sizeof(*watch));
        watch->ifp = ifp;
        watches_add(&watches, watch);
    }
    if (renewed) {
        watch->index = ifp->ifindex;
        watch->wanted_at = monotime(NULL);
    }
    return watch->index == ifp->ifindex && monotime(NULL) - watch->wanted_at < PATIENCE_SECONDS;
}

bool srpm_drop_leftovers(struct interface *ifp) {
    uint32_t measured = srpm_measured_metrics(ifp);

    if (measured && still_wanted(ifp))
        return false;
    unwatch(ifp);
    if (!measured)
        return false;

    zlog_notice("srpm: dropped the leftover measured values of %s", ifp->name);
    UNSET_PARAM(ifp->link_params, measured | measured << SRPM_MARK_SHIFT);
    return true;
}

void srpm_leftovers_init(void) {
    watches_init(&watches);
    hook_register(if_del, unwatch);
}
