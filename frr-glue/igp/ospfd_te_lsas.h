// Makes up for what ospfd gets wrong about TE LSAs, as each enters the database. That is before it
// is flooded, and before ospfd's TE database reads it.
#pragma once

#include "common/link_params.h"
#include "igp/ospfd_frr.h"

// To be called from the module's init.
void srpm_te_lsas_init(void);

// Flushes a TE LSA of this router once its last instance, without values, has had time to spread.
// Returns whether it has.
bool srpm_flush_te_lsa(struct ospf_lsa *lsa);
