// Makes up for what ospfd gets wrong about TE LSAs, as each enters the database. That is before it
// is flooded, and before ospfd's TE database reads it.
#pragma once

#include "common/link_params.h"

// To be called from the module's init.
void srpm_te_lsas_init(void);
