// Keeps the routes of SR Policies in step with the LSPs of their first labels.
#pragma once

// Call it now and then: zebra has no hook for a change of an LSP.
void srpm_policy_routes_refresh(void);

void srpm_policy_routes_init(void);
