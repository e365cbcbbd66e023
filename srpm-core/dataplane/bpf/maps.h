/* What the programs share with user space. src/counters/layout.rs has the same, for Rust. */
#pragma once

#include "kernel.h"

#define MAX_CHANNELS 32768
#define MAX_INTERFACES 16384
#define MAX_LABELS 16
#define NO_CHANNEL 0xFFFFFFFFu
#define CLASSES 8
#define MAX_SNAPSHOTS 16384
#define MAX_ASSOCIATIONS 4096

/* The mark of a frame that asks for a counter: a pattern, a field of the TLV, and the channel. */
#define IS_OUR_MARK(mark) (((mark)&0xFFFC0000u) == 0x63740000u)
#define MARK_FIELD(mark) ((mark) >> 16 & 3)
#define MARK_CHANNEL(mark) ((mark)&0xFFFF)

enum { NO_FIELD, SENDER_TX, REFLECTOR_TX };

struct tally {
    __u64 packets, bytes;
};

/* Shared by all processors, so that a query sees every packet that went before it. */
struct channel {
    struct tally tallies[2][CLASSES];
    __u64 merged; /* The packets that a link has sent in another's buffer. */
    __u64 is_in_use;
};

/* The PSID's TTL for eight channels, or zero to leave it. */
struct markings {
    __u8 ttl[8];
};

struct device {
    __u32 ethernet_length; /* Zero if the device is not Ethernet. */
    __u32 counts_psids;
    __u32 is_loopback;  /* Packets come here again after a pop, and have been counted. */
    __u32 stack_shapes; /* A bit for each shape of stack_key that applies here. */
    __u32 is_ifb;
    __u32 may_repeat; /* The host has an ifb. */
};

struct link {
    __u32 sent, received;
};

/* An interface or next hop of zero stands for any. */
struct stack_key {
    __u32 prefix_bits;
    __u32 interface;
    __u8 next_hop[ETH_ALEN];
    __u16 is_service;
    __u32 labels[MAX_LABELS];
};

enum { PATH, L3_SERVICE, L2_SERVICE };

struct label_rule {
    __u32 channel, kind;
};

struct stack_rule {
    struct label_rule label;
    __u32 depth;
};

enum { SHAPE_INTERFACE = 1, SHAPE_NEXT_HOP = 2, SHAPES = 4 };

struct settings {
    __u32 stack_shapes; /* A bit for each shape that some stack_key has; then for services. */
    __u8 oam_ports[8192], stamp_ports[8192];
};

enum direction { RECEIVED, SENT };

struct snapshot_key {
    __u32 direction;
    __u8 payload[28]; /* The start of the UDP payload, filled up with zeros. */
};

struct snapshot {
    __u64 packets;
    __u32 channel, padding;
};

struct association {
    __u32 interface;
    __be32 spi;
};

/* Of what is under a Binding SID. `bypass` is a label, or zero. */
struct size_limit {
    __u32 with_psid, without_psid;
    __u32 bypass, channel;
};

struct oversize {
    __u64 bypassed, dropped, longest;
};

struct action {
    __u32 epoch_seconds; /* The seconds of a timestamp when the TAI clock reads zero. */
    __u16 offset;
    __u8 opcode, is_ntp;
};

MAP(channels, ARRAY, __u32, struct channel, MAX_CHANNELS, 0);
MAP(markings, ARRAY, __u32, struct markings, MAX_CHANNELS / 8, 0);
MAP(devices, HASH, __u32, struct device, MAX_INTERFACES, BPF_F_NO_PREALLOC);
MAP(links, HASH, __u32, struct link, MAX_INTERFACES, BPF_F_NO_PREALLOC);
/* The labels that end here: NO_CHANNEL for any but a PSID or a service label. */
MAP(labels, HASH, __u32, struct label_rule, MAX_CHANNELS, BPF_F_NO_PREALLOC);
MAP(stacks, LPM_TRIE, struct stack_key, struct stack_rule, 1 << 20, BPF_F_NO_PREALLOC);
MAP(settings, ARRAY, __u32, struct settings, 1, 0);
MAP(snapshots, LRU_HASH, struct snapshot_key, struct snapshot, MAX_SNAPSHOTS, 0);
/* The IPsec associations whose packets are counted while still encrypted. */
MAP(associations, LRU_HASH, struct association, __u8, MAX_ASSOCIATIONS, 0);
/*
 * Keyed by Binding SID. Most packets are under `shortest_limit` (zero for none), and need no
 * lookup.
 */
MAP(size_limits, HASH, __u32, struct size_limit, MAX_CHANNELS, BPF_F_NO_PREALLOC);
MAP(oversizes, HASH, __u32, struct oversize, MAX_CHANNELS, BPF_F_NO_PREALLOC);
MAP(shortest_limit, ARRAY, __u32, __u32, 1, 0);
MAP(action, ARRAY, __u32, struct action, 1, 0);
MAP(timestamped, ARRAY, __u32, __u64, 1, 0);

/* For ordinary data. An Ethernet device with one of the first indexes has a bit, unless there is an
 * ifb. */
MAP(plain_devices, ARRAY, __u32, __u64, MAX_INTERFACES / 64, BPF_F_MMAPABLE);
MAP(links_by_index, ARRAY, __u32, struct link, MAX_INTERFACES, BPF_F_MMAPABLE);
/* A bit for each label that is in `labels`, or that ends a key of `stacks`. */
MAP(notable_labels, ARRAY, __u32, __u64, (1 << 20) / 64, BPF_F_MMAPABLE);
MAP(has_associations, ARRAY, __u32, __u32, 1, 0);

INLINE struct channel *find_channel(__u32 number) {
    struct channel *channel = find(&channels, number);
    return channel && channel->is_in_use ? channel : NULL;
}

/* `first` is the packets, or the bytes, of a channel's first tally. */
INLINE __u64 sum_of_tallies(const volatile __u64 *first) {
    __u64 sum = 0;
#pragma unroll
    for (int tally = 0; tally < 2 * CLASSES; tally++)
        sum += first[2 * tally];
    return sum;
}
