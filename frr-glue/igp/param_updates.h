// Reads the link parameters that zebra sends, in place of the IGP, which has no hook for them.
#pragma once

#include "common/link_params.h"

#include "lib/zclient.h"

// An interface has new parameters, which are not yet flooded. `before` has the earlier ones.
DECLARE_HOOK(srpm_params_updated, (struct interface * ifp, const struct if_link_params *before),
             (ifp, before));

// `changed` is called after that hook, and has to do what the IGP would have.
void srpm_param_updates_init(struct zclient **zebra, void (*changed)(struct interface *ifp));
// False while the IGP has no connection to zebra.
bool srpm_gets_param_updates(void);
