/* Timestamp and forward (draft-ietf-spring-stamp-srpm-mpls section 7.1), as XDP sees a frame. */
#pragma once

#include "clock.h"
#include "mpls.h"
#include "udp.h"

#define BOTTOM_BIT 0x100

/* RFC 9994 sections 4.2 to 4.4. */
#define OPCODE(entry) ((entry) >> 25)
#define SCOPE(entry) ((entry) >> 9 & 3)
#define SUB_STACK_LENGTH(entry) ((entry) >> 4 & 15)
#define DROPS_IF_UNKNOWN(entry) ((entry) >> 3 & 1)
#define ACTION_LENGTH(entry) ((entry)&7)
#define IS_ANCILLARY_DATA(entry) ((entry) >> 31)
#define MAX_ACTION_ENTRIES 16

enum { INGRESS_TO_EGRESS = 0, SELECT = 2 };
enum { NO_OPERATION = 2, EXTENSION = 127 };

struct sub_stack {
    __u32 start, end; /* Offsets. */
    bool is_bottom;
};

INLINE bool read_entry(const struct xdp_md *xdp, __u32 offset, __u32 *entry) {
    __be32 wire;
    if (!READ(in_xdp(xdp), offset, &wire))
        return false;
    *entry = be32(wire);
    return true;
}

/* The offset of an MNA indicator, if all the labels above it end here. Otherwise zero. */
INLINE __u32 find_indicator(const struct xdp_md *xdp) {
#pragma nounroll
    for (__u32 depth = 0; depth < MAX_LABELS; depth++) {
        __u32 offset = ETH_HLEN + depth * ENTRY_LENGTH, entry;
        if (!read_entry(xdp, offset, &entry) || IS_BOTTOM(entry))
            break;
        __u32 label = LABEL(entry);
        if (label == MNA_INDICATOR)
            return offset;
        if (label != IPV4_EXPLICIT_NULL && label != IPV6_EXPLICIT_NULL && !find(&labels, label))
            break;
    }
    return 0;
}

/* False unless the sub-stack is well formed, has `opcode`, and lets us skip its other actions. */
INLINE bool read_sub_stack(const struct xdp_md *xdp, __u8 opcode, struct sub_stack *sub_stack) {
    __u32 offset = sub_stack->start + ENTRY_LENGTH, entry;
    if (!read_entry(xdp, offset, &entry) ||
        (SCOPE(entry) != INGRESS_TO_EGRESS && SCOPE(entry) != SELECT))
        return false;
    sub_stack->end = unknown(in_xdp(xdp), offset + ENTRY_LENGTH * (1 + SUB_STACK_LENGTH(entry)));
    __u32 next_action = offset, found = 0;
#pragma nounroll
    for (int count = 0; count < MAX_ACTION_ENTRIES; count++) {
        if (offset == next_action) {
            next_action += ENTRY_LENGTH * (1 + ACTION_LENGTH(entry));
            if (OPCODE(entry) == opcode)
                found = 1;
            else if (OPCODE(entry) == EXTENSION ||
                     (OPCODE(entry) != NO_OPERATION && DROPS_IF_UNKNOWN(entry)))
                return false;
        } else if (!IS_ANCILLARY_DATA(entry)) {
            return false;
        }
        next_action = unknown(in_xdp(xdp), next_action);
        offset = unknown(in_xdp(xdp), offset + ENTRY_LENGTH);
        if (offset == sub_stack->end) {
            sub_stack->is_bottom = IS_BOTTOM(entry);
            return found && next_action == offset;
        }
        if (IS_BOTTOM(entry) || !read_entry(xdp, offset, &entry))
            break;
    }
    return false;
}

/* The offset of what follows the whole stack, or zero. */
INLINE __u32 find_payload(const struct xdp_md *xdp, const struct sub_stack *sub_stack) {
    __u32 offset = sub_stack->end, entry = sub_stack->is_bottom ? BOTTOM_BIT : 0;
#pragma nounroll
    for (int depth = 0; !IS_BOTTOM(entry); depth++, offset += ENTRY_LENGTH) {
        if (depth == MAX_ENTRIES || !read_entry(xdp, offset, &entry))
            return 0;
    }
    return unknown(in_xdp(xdp), offset);
}

/* False, with nothing written, unless the UDP payload has room. */
INLINE bool write_time(struct xdp_md *xdp, __u32 ip, __u32 offset_in_payload, __be64 time) {
    struct udp udp = {};
    __be64 before;
    if (!find_udp(in_xdp(xdp), ip, xdp_length(xdp), &udp))
        return false;
    __u32 offset = udp.payload + offset_in_payload;
    if (offset + sizeof(time) > udp.end || !READ(in_xdp(xdp), offset, &before))
        return false;
    __be16 checksum = checksum_after(&udp, offset, before, time);
    return xdp_store_bytes(xdp, offset, &time, sizeof(time)) == 0 &&
           xdp_store_bytes(xdp, udp.checksum_field, &checksum, sizeof(checksum)) == 0;
}

/* Moves the link header and the labels above the sub-stack down over it. */
INLINE bool remove_sub_stack(struct xdp_md *xdp, const struct sub_stack *sub_stack) {
    __u8 above[ETH_HLEN + MAX_LABELS * ENTRY_LENGTH] = {}, version;
    __u64 length = sub_stack->start;
    OPAQUE(length);
    if (length < ETH_HLEN || length > sizeof(above) || xdp_load_bytes(xdp, 0, above, length) ||
        !READ(in_xdp(xdp), sub_stack->end, &version) ||
        xdp_adjust_head(xdp, sub_stack->end - sub_stack->start) ||
        xdp_store_bytes(xdp, 0, above, length))
        return false;
    if (!sub_stack->is_bottom)
        return true;
    /* The last two bytes that moved are the EtherType, or hold the S bit of the new bottom. */
    __be16 last;
    __u32 offset = length - sizeof(last);
    if (!READ(in_xdp(xdp), offset, &last))
        return false;
    if (length == ETH_HLEN)
        last = be16(version >> 4 == 4 ? ETH_P_IP : ETH_P_IPV6);
    else
        last |= be16(BOTTOM_BIT);
    return xdp_store_bytes(xdp, offset, &last, sizeof(last)) == 0;
}

INLINE void timestamp_and_forward(struct xdp_md *xdp) {
    __be16 ether_type;
    if (!READ(in_xdp(xdp), offsetof(struct ethhdr, h_proto), &ether_type) ||
        ether_type != be16(ETH_P_MPLS_UC))
        return;
    struct sub_stack sub_stack = {.start = unknown(in_xdp(xdp), find_indicator(xdp))};
    if (!sub_stack.start)
        return;
    __u64 now = tai_nanos();
    const struct action *current = find(&action, 0);
    __u64 *count = find(&timestamped, 0);
    if (!current || !count || !read_sub_stack(xdp, current->opcode, &sub_stack))
        return;
    __u32 ip = find_payload(xdp, &sub_stack);
    __be64 time = encode_time(now, current->epoch_seconds, current->is_ntp);
    if (ip && write_time(xdp, ip, current->offset, time) && remove_sub_stack(xdp, &sub_stack))
        __sync_fetch_and_add(count, 1);
}
