#pragma once

// Keeps measured costs out of ospf6d's configuration. To be called from the module's init.
void srpm_ospf6_costs_init(void);
