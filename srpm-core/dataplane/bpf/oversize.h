/*
 * Packets under a Binding SID that its PSID makes too large for the next link. Linux would drop
 * them without ICMP, and before they reach the counter on the way out.
 */
#pragma once

#include "data.h"

/* The length of each packet that the buffer stands for, without its top label. */
INLINE __u32 length_under_top(const struct __sk_buff *skb, const struct frame *frame,
                              const struct data *data) {
    __u32 end = skb->gso_size && data->repeated_end ? data->repeated_end + skb->gso_size : skb->len;
    return end - frame->network - ENTRY_LENGTH;
}

INLINE void note_oversize(__u32 binding_sid, __u32 length, __u32 packets, bool is_dropped) {
    struct oversize *seen = find(&oversizes, binding_sid);
    if (!seen) {
        struct oversize none = {};
        map_update(&oversizes, &binding_sid, &none, BPF_NOEXIST);
        seen = find(&oversizes, binding_sid);
    }
    if (!seen)
        return;
    if (is_dropped)
        __sync_fetch_and_add(&seen->dropped, packets);
    else
        __sync_fetch_and_add(&seen->bypassed, packets);
    if (length > seen->longest)
        seen->longest = length;
}

/*
 * Counts the packet as sent, in the colour it would have had. It never arrives, so it shows as
 * lost.
 */
INLINE void count_as_lost(__u32 number, const struct frame *frame, const struct stack *stack,
                          const struct data *data) {
    struct channel *channel = find_channel(number);
    const struct markings *row = find(&markings, number / 8);
    if (channel && row)
        add(channel, data, stack->top, row->ttl[number % 8] == TTL_OF_COLOUR_TRUE,
            frame->network + ENTRY_LENGTH, 0);
}

/* Gives such a packet the label of the route that has no PSID. */
INLINE void bypass_if_too_large(struct __sk_buff *skb, const struct frame *frame,
                                const struct stack *stack) {
    const __u32 *shortest = find(&shortest_limit, 0);
    if (!shortest || !*shortest || skb->len <= *shortest)
        return;
    const struct size_limit *limit = find(&size_limits, LABEL(stack->top));
    const struct settings *current = find(&settings, 0);
    if (!limit || !current)
        return;

    struct data data = {};
    bool is_data = read_data(skb, current, stack->end, &data) && LABEL(stack->bottom) != GAL;
    __u32 length = length_under_top(skb, frame, &data);
    if (length <= limit->with_psid)
        return;
    __be32 entry = be32(limit->bypass << 12 | (stack->top & 0xFFF));
    bool is_dropped =
        length > limit->without_psid || !limit->bypass || !STORE(skb, frame->network, &entry);
    note_oversize(LABEL(stack->top), length, data.packets, is_dropped);
    if (is_dropped && is_data)
        count_as_lost(limit->channel, frame, stack, &data);
}
