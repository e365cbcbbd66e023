/* What the programs share with user space. src/counters/layout.rs has the same, for Rust. */
#pragma once

#include "kernel.h"

#define MOST_CHANNELS 32768
#define MOST_INTERFACES 16384
#define MOST_LABELS 16
#define NO_CHANNEL 0xFFFFFFFFu
#define CLASSES 8

/* The upper half of the mark of a frame that asks for a counter; the lower is the channel. */
#define MARK_PATTERN 0x63740000u
#define MARK_CHANNEL 0x0000FFFFu

struct tally {
    __u64 packets, bytes;
};

/* Shared by all processors, so that a query sees every packet that went before it. */
struct channel {
    struct tally tallies[2][CLASSES];
};

/* The PSID's TTL for eight channels, or zero to leave it. */
struct markings {
    __u8 ttl[8];
};

struct device {
    __u32 ethernet_length; /* Zero if the device is not Ethernet. */
    __u32 counts_psids;
};

struct link {
    __u32 sent, received;
};

/* An interface or next hop of zero stands for any. */
struct stack_key {
    __u32 prefix_bits;
    __u32 interface;
    __u8 next_hop[8];
    __u32 labels[MOST_LABELS];
};

struct stack_rule {
    __u32 channel, depth;
};

enum { SHAPE_INTERFACE = 1, SHAPE_NEXT_HOP = 2, SHAPES = 4 };

struct settings {
    __u32 stack_shapes; /* A bit for each shape that some stack_key has. */
    __u8 oam_ports[8192];
};

MAP(channels, HASH, __u32, struct channel, MOST_CHANNELS, BPF_F_NO_PREALLOC);
MAP(markings, ARRAY, __u32, struct markings, MOST_CHANNELS / 8, 0);
MAP(devices, HASH, __u32, struct device, MOST_INTERFACES, BPF_F_NO_PREALLOC);
MAP(links, HASH, __u32, struct link, MOST_INTERFACES, BPF_F_NO_PREALLOC);
/* The labels that end here: a PSID's channel, or NO_CHANNEL for any other. */
MAP(labels, HASH, __u32, __u32, MOST_CHANNELS, BPF_F_NO_PREALLOC);
MAP(stacks, LPM_TRIE, struct stack_key, struct stack_rule, 1 << 20, BPF_F_NO_PREALLOC);
MAP(settings, ARRAY, __u32, struct settings, 1, 0);

INLINE void *find(struct map *map, __u32 key) {
    return map_lookup(map, &key);
}
