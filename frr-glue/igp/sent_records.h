// Which version of each LSP or LSA the engine has. A database is known by its place in the report.
#pragma once

#include "igp/database.h"

// False if the engine has this version. Either way, the record counts as still there.
bool srpm_record_has_changed(size_t database, struct srpm_bytes id, uint64_t version);
void srpm_note_record_sent(size_t database, struct srpm_bytes id, uint64_t version);

// Forgets each record that was not asked about since the last call, and tells `gone` of it.
void srpm_sweep_records(size_t database, void (*gone)(struct srpm_bytes id));
void srpm_forget_databases_from(size_t first);
