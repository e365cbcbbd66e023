// Sends measured values to zebra's clients as link parameters, without configuring them.
#pragma once

#include "common/link_params.h"

#include "lib/json.h"

// One link's values, in FRR's wire units. `metrics` has the LP_ bits of those that are present.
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

// Tells the clients the interface's own parameters, and `values` for each metric that those lack.
// Only the TE metric replaces the operator's own.
void srpm_overlay_send(uint32_t index, const struct srpm_values *values);

// Adds to the array `interfaces` the metrics that the operator has set.
void srpm_report_configured(json_object *interfaces);
