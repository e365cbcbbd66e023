/* What the reflector shares with user space. src/offload/layout.rs has the same, for Rust. */
#pragma once

#include "kernel.h"

#define MAX_OFFLOAD_ENTRIES 131072
#define MAX_OFFLOAD_LABELS 8
#define MAX_COMPARED 128
#define MAX_HEAD_LENGTH 96

/* STAMP's addresses, ports and SSID. For RFC 6374: the neighbour, the link and the session. */
struct key {
    __be32 addresses[8];
    __be16 ports[2];
    __be32 identifier;
};

/* The other header fields that influenced the reply, and so must match. */
struct shape {
    __u32 interface, length;
    __be32 labels[MAX_OFFLOAD_LABELS]; /* Without their TTLs. */
    __u32 class_and_flow, ttl;
};

/* The start of a message, filled up with zeros. */
union message {
    __u64 longs[MAX_COMPARED / 8];
    __be32 words[MAX_COMPARED / 4];
    __u8 bytes[MAX_COMPARED];
};

/*
 * An offload entry: a request that user space has answered, and its reply. Fields that vary are
 * zero in both messages.
 */
struct offload_entry {
    struct shape shape;
    union message asked, answer;
    __be32 reply_addresses[8];
    __u8 head[MAX_HEAD_LENGTH]; /* From the link header up to the UDP checksum, or to the ACH. */
    __u32 slot, out, epoch_seconds;
    __u16 asked_length, answer_length, head_length;
    __u16 follow_up; /* The offset of that TLV's value, or zero. */
    __u8 is_ntp, is_stateful, rate, padding;
};

#define ARMED 1ull
#define ONE_NUMBER (1ull << 32)

/* A session's state. User space takes it back by swapping `ticket` for zero. */
struct progress {
    __u64 ticket;     /* The next reply's number, times ONE_NUMBER, and ARMED. */
    __u64 last_reply; /* The low 16 bits of its number and the low 48 of its T3, in one write. */
    __u64 answered, last_seen;
    __u32 sender_sequence, overflows;
};

struct rate {
    __u64 caught_up_at, spacing, burst;
};

struct outcomes {
    __u64 replied, rate_limited;
};

struct shared {
    __u64 lease_until; /* So that the program does not outlive the engine. */
    __u64 tai_ahead;   /* Of the wall clock, in nanoseconds. */
    __u64 overflows;   /* How often user space has dropped requests. */
    struct rate rates[2];
    struct outcomes rfc6374, stamp;
    __u64 ports[65536 / 64]; /* A bit for each UDP port that has had an entry. */
};

/* The offload entries. The map keeps the name that it was released with. */
MAP(shortcuts, HASH, struct key, struct offload_entry, MAX_OFFLOAD_ENTRIES, BPF_F_NO_PREALLOC);
MAP(progress, ARRAY, __u32, struct progress, MAX_OFFLOAD_ENTRIES, BPF_F_MMAPABLE);
MAP(shared, ARRAY, __u32, struct shared, 1, BPF_F_MMAPABLE);
