// The values that the engine orders for a link, or for a member of a bundle.
#pragma once

#include "common/json_fields.h"
#include "common/link_params.h"

// In FRR's wire units. `metrics` has the LP_ bits of those that are present.
struct srpm_values {
    uint32_t metrics;
    // Those of `metrics` whose A bit is set.
    uint32_t anomalous;
    uint32_t delay;
    uint32_t min_delay;
    uint32_t max_delay;
    uint32_t variation;
    uint32_t loss;
    uint32_t te_metric;
};

struct srpm_values srpm_values_from_order(json_object *order);

// Adds to `to` those of `metrics` that `from` has and `to` lacks.
void srpm_values_fill(struct srpm_values *to, const struct srpm_values *from, uint32_t metrics);
