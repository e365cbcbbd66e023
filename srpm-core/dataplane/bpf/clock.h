/* Timestamps as they go on the wire. */
#pragma once

#include "kernel.h"

#define NANOS_PER_SECOND 1000000000ull

/* `epoch_seconds` is what the timestamp's seconds read when `nanos` is zero. */
INLINE __be64 encode_time(__u64 nanos, __u32 epoch_seconds, bool is_ntp) {
    __u64 seconds = nanos / NANOS_PER_SECOND + epoch_seconds, low = nanos % NANOS_PER_SECOND;
    /* Rounded up, so that decoding, which rounds down, gives the same nanosecond. */
    if (is_ntp)
        low = ((low << 32) + NANOS_PER_SECOND - 1) / NANOS_PER_SECOND;
    return be64(seconds << 32 | low);
}
