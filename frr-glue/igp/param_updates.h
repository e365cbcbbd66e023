// Tells an IGP's module when zebra has sent an interface's link parameters, for which FRR has no
// hook.
#pragma once

#include "common/link_params.h"

// The IGP has read new parameters, and has not yet flooded them. `before` is its earlier copy.
DECLARE_HOOK(srpm_params_updated, (struct interface * ifp, const struct if_link_params *before),
             (ifp, before));

void srpm_param_updates_init(void);
// False while the IGP has no connection to zebra.
bool srpm_gets_param_updates(void);
