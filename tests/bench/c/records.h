/* What the programs of records.c hand over for a probe or a reply. */
#pragma once

#include <linux/types.h>

struct record {
    __u64 nanos;
    __u8 payload[64];
};
