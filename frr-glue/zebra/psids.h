// Reserves an endpoint's PSIDs in the label manager.
// A reservation lasts until an engine orders otherwise, so data keeps arriving without one.
#pragma once

#include "common/frr_compat.h"

#include "lib/json.h"

void srpm_psids_init(void);
// Takes the array of all the labels to hold. Returns whether they differ from those before.
bool srpm_psids_order(json_object *labels);
// To be called every second: takes labels that have come free, and gives up those in others' use.
void srpm_psids_reconcile(void);
// Writes the member `reservedPsids`.
void srpm_psids_report(FILE *out);
