#include "igp/isisd_pacing.h"

#include "igp/isisd_fragments.h"

#include "lib/monotime.h"

DEFINE_MTYPE_STATIC(LIB, SRPM_PACE, "srpm LSP pace");

#define RETRY_MS 100

// This router's LSP in one level of an area.
struct pace {
    // The area may have been freed since, so check that it exists.
    struct isis_area *area;
    int level;
    // Whether a change of ours waits, and how many LSPs isisd had generated when it was made.
    bool is_stale;
    uint64_t generations;
    // When we last had it generated.
    struct timeval flooded_at;
};

static struct list *paces;
static frr_event *timer;

static bool exists(const struct isis_area *wanted) {
    FOR_EACH_INSTANCE(isis) {
        FOR_EACH_AREA(isis, area) {
            if (area == wanted)
                return true;
        }
    }
    return false;
}

static struct pace *pace_of(struct isis_area *area, int level) {
    struct listnode *node;
    struct pace *pace;

    for (ALL_LIST_ELEMENTS_RO(paces, node, pace)) {
        if (pace->area == area && pace->level == level)
            return pace;
    }
    pace = XCALLOC(MTYPE_SRPM_PACE, sizeof(*pace));
    pace->area = area;
    pace->level = level;
    listnode_add(paces, pace);
    return pace;
}

static bool is_due(const struct pace *pace, const struct isis_lsp *zero) {
    time_t interval = pace->area->lsp_gen_interval[pace->level - 1];

    return !pace->area->lsp_regenerate_pending[pace->level - 1] &&
           time(NULL) - zero->last_generated >= interval &&
           (!timerisset(&pace->flooded_at) ||
            monotime_since(&pace->flooded_at, NULL) >= interval * 1000000LL);
}

// isisd exports no function for this, so its timer for the periodic refresh is made to run now.
static void regenerate(struct pace *pace, struct isis_lsp *zero) {
    frr_event **refresh = &pace->area->t_lsp_refresh[pace->level - 1];
    time_t last_generated = zero->last_generated;

    if (!*refresh) {
        lsp_regenerate_schedule(pace->area, pace->level, 0);
        return;
    }
    frr_event call = {.func = (*refresh)->func, .arg = (*refresh)->arg};
    event_cancel(refresh);
    call.func(&call);
    zero->last_generated = last_generated;
    monotime(&pace->flooded_at);
}

static void flood(struct pace *pace) {
    struct isis_lsp *zero = srpm_own_lsp(pace->area, pace->level);
    const uint64_t *generations = &pace->area->lsp_gen_count[pace->level - 1];

    if (zero && *generations == pace->generations && is_due(pace, zero))
        regenerate(pace, zero);
    pace->is_stale = zero && *generations == pace->generations;
    if (zero && !pace->is_stale)
        srpm_keep_purged_fragments(zero);
}

static void flood_stale(frr_event *event) {
    struct listnode *node, *next;
    struct pace *pace;

    for (ALL_LIST_ELEMENTS(paces, node, next, pace)) {
        if (!exists(pace->area)) {
            list_delete_node(paces, node);
            XFREE(MTYPE_SRPM_PACE, pace);
            continue;
        }
        if (pace->is_stale)
            flood(pace);
        if (pace->is_stale)
            event_add_timer_msec(master, flood_stale, NULL, RETRY_MS, &timer);
    }
}

void srpm_entry_changed(const struct isis_circuit *circuit) {
    uint8_t far_node[NODE_ID_LENGTH];

    for (int level = IS_LEVEL_1; level <= IS_LEVEL_2; level++) {
        if (!circuit->area->newmetric || !srpm_far_node(circuit, level, far_node))
            continue;
        struct pace *pace = pace_of(circuit->area, level);
        pace->is_stale = true;
        pace->generations = circuit->area->lsp_gen_count[level - 1];
        event_add_timer_msec(master, flood_stale, NULL, RETRY_MS, &timer);
    }
}

static int stop(void) {
    struct listnode *node;
    struct pace *pace;

    event_cancel(&timer);
    for (ALL_LIST_ELEMENTS_RO(paces, node, pace))
        XFREE(MTYPE_SRPM_PACE, pace);
    list_delete(&paces);
    return 0;
}

void srpm_pacing_init(void) {
    paces = list_new();
    hook_register(frr_fini, stop);
}
