// Sends measured values to zebra's clients as link parameters, without configuring them.
#pragma once

#include "common/values.h"

// Tells the clients the interface's own parameters, and `values` for each metric that those lack.
// Only the TE metric replaces the operator's own.
void srpm_overlay_send(uint32_t index, const struct srpm_values *values);

// Adds to the array `interfaces` the metrics that the operator has set.
void srpm_report_configured(json_object *interfaces);
