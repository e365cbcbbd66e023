#include "igp/isisd_fragments.h"

#include "igp/isisd_clock.h"

static void follow_in(struct isis_area *area) {
    time_t now = time(NULL);

    for (int level = IS_LEVEL_1; level <= IS_LEVEL_2; level++) {
        struct isis_lsp *own = srpm_own_lsp(area, level);
        if (!own || own->last_generated <= now)
            continue;
        own->last_generated = now;
        // Makes isisd replace a timer that it has set since the step.
        area->lsp_regenerate_pending[level - 1] = 0;
        lsp_regenerate_schedule(area, level, 0);
    }
}

void srpm_follow_clock_steps(void) {
    srpm_for_each_area(follow_in);
}
