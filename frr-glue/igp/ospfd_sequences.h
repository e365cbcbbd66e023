// After a flush or a restart, ospfd starts an LSA again at the first sequence number, and catches
// up with a neighbour's flushed copy by only one number in five seconds. Frequent measured values
// put that copy far ahead, so the LSA would be rejected until the neighbour drops it. So LSAs that
// carry measured values start at a number taken from the clock, which rises faster than they are
// updated.
#pragma once

#include "igp/ospfd_frr.h"

// For an LSA that this router is about to flood. Leaves its checksum to the caller.
void srpm_advance_sequence(struct lsa_header *header);
