/* Writing a count into an RFC 6374 message as it passes (section 2.9.8). */
#pragma once

#include "mpls.h"

#define ACH_VERSION_0 0x10
#define COUNTERS_LENGTH 32

enum { DIRECT_LOSS = 0x000A, DIRECT_LOSS_AND_DELAY = 0x000D };
enum { FLAG_T = 0x04, FLAG_X = 0x80, FLAG_B = 0x40 };
enum counter { COUNTER_1, COUNTER_2 };

/* The ACH, and the start that both messages share (sections 3.1 and 3.3). */
struct loss_header {
    __u8 ach_version, reserved;
    __be16 channel_type;
    __u8 version_and_flags, control_code;
    __be16 length;
    __u8 data_flags, formats[3];
    __be32 session_and_ds;
};

INLINE __u64 total(const struct channel *channel, const struct loss_header *header) {
    /* Tallies are pairs of packets and bytes. */
    const volatile __u64 *first = &channel->tallies[0][0].packets;
    if (header->data_flags & FLAG_B)
        first++;
    if (header->version_and_flags & FLAG_T) {
        __u32 class = be32(header->session_and_ds) >> 3 & 7;
        return first[2 * class] + first[2 * (CLASSES + class)];
    }
    return sum_of_tallies(first);
}

/* False, with nothing written, unless a whole direct loss message follows the GAL. */
INLINE bool write_counter(struct __sk_buff *skb, const struct stack *stack, enum counter counter,
                          __u32 number) {
    struct loss_header header;
    if (LABEL(stack->bottom) != GAL || !LOAD(skb, stack->end, &header) ||
        header.ach_version != ACH_VERSION_0 || header.version_and_flags >> 4 != 0)
        return false;
    __u16 type = be16(header.channel_type);
    if (type != DIRECT_LOSS && type != DIRECT_LOSS_AND_DELAY)
        return false;
    __u32 timestamps = type == DIRECT_LOSS ? 1 : 4;
    __u32 counters = stack->end + sizeof(header) + 8 * timestamps;
    const struct channel *channel = find_channel(number);
    if (!channel || counters + COUNTERS_LENGTH > skb->len)
        return false;
    __u64 count = total(channel, &header);
    __be64 wire = be64(header.data_flags & FLAG_X ? count : (__u32)count);
    return STORE(skb, counters + 8 * counter, &wire);
}
