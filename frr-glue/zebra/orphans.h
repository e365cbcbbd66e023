// zebra keeps steering into the policies of a pathd that has died. Nothing then checks that their
// endpoints still know the PSIDs, so this takes those off.
#pragma once

#include "common/frr_compat.h"

#include "lib/json.h"

void srpm_orphans_init(void);
// Takes the array of the PSIDs that pathd's module pushes.
void srpm_orphans_note_pushed(json_object *pushed_psids);
