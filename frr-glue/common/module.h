// What the modules of zebra, pathd, isisd and ospfd have in common.
#pragma once

#include "common/frr_compat.h"

#ifdef __cplusplus
extern "C" {
#endif

// Each module defines this. It runs as root, before the daemon has an event loop.
int srpm_module_init(void);

// The folder of the daemon's vty socket, which holds our sockets too.
const char *srpm_run_dir(void);

#ifdef __cplusplus
}
#endif
