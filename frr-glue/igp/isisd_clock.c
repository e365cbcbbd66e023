#include "igp/isisd_frr.h"

#include "igp/isisd_clock.h"

static void follow_in(struct isis_area *area, int level) {
    uint8_t id[ISIS_SYS_ID_LEN + 2] = {0};
    time_t now = time(NULL);

    memcpy(id, area->isis->sysid, ISIS_SYS_ID_LEN);
    struct isis_lsp *own = lsp_search(&area->lspdb[level - 1], id);
    if (!own || own->last_generated <= now)
        return;
    own->last_generated = now;
    // Makes isisd replace a timer that it has set since the step.
    area->lsp_regenerate_pending[level - 1] = 0;
    lsp_regenerate_schedule(area, level, 0);
}

void srpm_follow_clock_steps(void) {
    struct listnode *instance_node, *area_node;
    struct isis *isis;
    struct isis_area *area;

    for (ALL_LIST_ELEMENTS_RO(im->isis, instance_node, isis)) {
        for (ALL_LIST_ELEMENTS_RO(isis->area_list, area_node, area)) {
            for (int level = IS_LEVEL_1; level <= IS_LEVEL_2; level++) {
                if (area->is_type & level)
                    follow_in(area, level);
            }
        }
    }
}
