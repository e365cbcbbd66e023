// Tells when a change of the configuration has made zebra send an interface's own parameters.
#pragma once

#include "common/frr_compat.h"

#include "lib/if.h"

// To be called from the module's init.
void srpm_watch_param_edits(void (*edited)(const struct interface *ifp));
