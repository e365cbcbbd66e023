// Sends measured values to zebra's clients as link parameters, without configuring them.
#pragma once

#include "common/link_params.h"

#include "lib/json.h"

// One link's values, in FRR's wire units. `metrics` has the LP_ bits of those that are present.
struct srpm_values {
    uint32_t metrics;
    uint32_t delay;
    uint32_t min_delay;
    uint32_t max_delay;
    uint32_t variation;
    uint32_t loss;
};

struct srpm_values srpm_values_from_order(json_object *order);

// Tells the clients the interface's own parameters, and `values` for each metric that those lack.
void srpm_overlay_send(uint32_t index, const struct srpm_values *values);

// Adds to the array `interfaces` the metrics that the operator has set.
void srpm_report_configured(json_object *interfaces);
