// An IGP keeps its copy of the link parameters until zebra sends others. zebra cannot withdraw our
// values when it is down or has restarted, or when the interface was deleted and the IGP keeps it
// for its configuration. This finds such stale values, by comparing with the engine's orders.
#pragma once

#include "common/link_params.h"

#include "lib/json.h"

void srpm_stale_values_init(void);
void srpm_note_orders(json_object *links);
void srpm_forget_orders(void);

// To be called every second. Takes stale values off `ifp`, and returns whether there were any.
bool srpm_drop_stale_values(struct interface *ifp);
