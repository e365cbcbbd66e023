// After a flush or a restart ospfd begins an LSA again at the first sequence number, and gains on
// a neighbour's flushed copy by one in five seconds. Measured values put that copy far ahead, which
// would keep the whole LSA away until the neighbour drops its copy. So the LSAs that carry them
// begin at the time, counted faster than they are updated.
#pragma once

#include "igp/ospfd_frr.h"

// For an LSA that this router is about to flood. Leaves its checksum to the caller.
void srpm_advance_sequence(struct lsa_header *header);
