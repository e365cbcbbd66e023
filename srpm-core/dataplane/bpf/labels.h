/* Label stack entries (RFC 3032). */
#pragma once

#define ENTRY_LENGTH 4
#define MAX_ENTRIES 40

enum {
    IPV4_EXPLICIT_NULL = 0,
    IPV6_EXPLICIT_NULL = 2,
    MNA_INDICATOR = 4,
    ENTROPY_INDICATOR = 7,
    GAL = 13
};

#define LABEL(entry) ((entry) >> 12)
#define TRAFFIC_CLASS(entry) ((entry) >> 9 & 7)
#define IS_BOTTOM(entry) ((entry) >> 8 & 1)
#define TTL(entry) ((entry)&0xFF)
