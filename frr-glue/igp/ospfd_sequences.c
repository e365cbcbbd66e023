#include "igp/ospfd_sequences.h"

// Sequences count from this Unix time. One that is still below FIRST_CLOCKED was begun by ospfd.
#define CLOCK_EPOCH 1700000000
#define FIRST_CLOCKED (1 << 24)
#define LAST_CLOCKED (UINT32_MAX - FIRST_CLOCKED)

// The highest number so far. It is used instead of a clock that has gone back, or was never set.
static uint32_t highest = FIRST_CLOCKED;

void srpm_advance_sequence(struct lsa_header *header) {
    uint32_t position = ntohl(header->ls_seqnum) - OSPF_INITIAL_SEQUENCE_NUMBER;
    int64_t clock = 2 * ((int64_t)time(NULL) - CLOCK_EPOCH);

    if (position < FIRST_CLOCKED) {
        position = clock > highest && clock < LAST_CLOCKED ? (uint32_t)clock : highest + 1;
        header->ls_seqnum = htonl(OSPF_INITIAL_SEQUENCE_NUMBER + position);
    }
    if (position < LAST_CLOCKED)
        highest = MAX(highest, position);
}
