/*
 * A look at an ordinary frame that calls no helper. Where the processor's mitigations are on, each
 * call costs about as much as all of this.
 */
#pragma once

#include "labels.h"
#include "udp.h"

#define MAX_GLANCED_LABELS 6
#define FIRST_UNRESERVED_LABEL 16

/* TCP or UDP to one station, in Ethernet, with no IP option or extension, and under a few labels.
 */
struct glance {
    __u32 top; /* The first label's entry, or zero. */
    __u32 end; /* The offset of the IP packet's end. */
    __be16 ports[2];
    __u8 class;
    bool is_udp;
};

INLINE bool has_bit(struct map *bits, __u32 number) {
    const __u64 *word = find(bits, number / 64);
    return word && *word >> number % 64 & 1;
}

INLINE bool glance_at_ip(const __u8 *frame, const void *limit, __u32 offset, struct glance *seen) {
    const struct ipv4_header *v4 = (const void *)(frame + offset);
    const __u8 *v6 = frame + offset;
    const __be16 *ports;
    __u8 protocol;
    if ((const void *)(v6 + IPV4_LENGTH + sizeof(seen->ports)) > limit)
        return false;
    if (v4->version_and_length == 0x45) {
        /* Not a later fragment, and not to a group or beyond. */
        if (be16(v4->fragment) & 0x1FFF || v6[16] >= 0xE0)
            return false;
        protocol = v4->protocol;
        seen->class = v4->tos >> 5;
        seen->end = offset + be16(v4->length);
        if (seen->end < offset + IPV4_LENGTH + sizeof(seen->ports))
            return false;
        ports = (const void *)(v6 + IPV4_LENGTH);
    } else {
        if ((const void *)(v6 + IPV6_LENGTH + sizeof(seen->ports)) > limit || v6[0] >> 4 != 6 ||
            v6[24] == 0xFF)
            return false;
        protocol = v6[6];
        seen->class = v6[0] >> 1 & 7;
        seen->end = offset + IPV6_LENGTH + (v6[4] << 8 | v6[5]);
        if (seen->end < offset + IPV6_LENGTH + sizeof(seen->ports))
            return false;
        ports = (const void *)(v6 + IPV6_LENGTH);
    }
    seen->ports[0] = ports[0];
    seen->ports[1] = ports[1];
    seen->is_udp = protocol == PROTOCOL_UDP;
    return seen->is_udp || protocol == PROTOCOL_TCP;
}

/*
 * False for any other frame, for one whose headers are not in one piece, and for one with a label
 * that is reserved or in `notable`. That map may be null.
 */
INLINE bool glance_at(const struct __sk_buff *skb, struct map *notable, struct glance *seen) {
    const __u8 *frame = (const void *)(long)skb->data;
    const void *limit = (const void *)(long)skb->data_end;
    __u32 protocol = skb->protocol;
    if ((const void *)(frame + ETH_HLEN) > limit || frame[0] & 1)
        return false;
    if (protocol == be16(ETH_P_IP) || protocol == be16(ETH_P_IPV6))
        return glance_at_ip(frame, limit, ETH_HLEN, seen);
    if (protocol != be16(ETH_P_MPLS_UC))
        return false;
    __u64 offset = ETH_HLEN;
#pragma unroll
    for (int depth = 0; depth < MAX_GLANCED_LABELS; depth++) {
        const __be32 *wire = (const void *)(frame + offset);
        if ((const void *)(wire + 1) > limit)
            return false;
        __u32 entry = be32(*wire);
        if (LABEL(entry) < FIRST_UNRESERVED_LABEL || (notable && has_bit(notable, LABEL(entry))))
            return false;
        if (depth == 0)
            seen->top = entry;
        offset += ENTRY_LENGTH;
        if (IS_BOTTOM(entry))
            return glance_at_ip(frame, limit, offset, seen);
    }
    return false;
}
