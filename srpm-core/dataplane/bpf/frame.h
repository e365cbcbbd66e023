/* The link layer. */
#pragma once

#include "maps.h"

#define VLAN_ID 0x0FFF

struct frame {
    __u32 network;              /* The offset of what follows the link header. */
    __u8 destination[ETH_ALEN]; /* Zero if the link is not Ethernet. */
    bool is_labelled;
    __u8 counts_psids, is_on_loopback; /* Not bool, so that `hide_frame` needs no branch. */
    __u8 stack_shapes, may_repeat;
};

/*
 * Finds the network header on a device that is not Ethernet, where tc may see no link header or a
 * tunnel's outer headers, depending on the direction. The kernel reveals only whether a read
 * relative to the network header fits the linear data, so the offset is found by a search.
 */
INLINE __u32 network_offset(const struct __sk_buff *skb) {
    __u64 start = skb->data, end = skb->data_end;
    OPAQUE(start);
    OPAQUE(end);
    __u32 linear = end - start, offset = 0;
    __u8 byte;
    if (skb_load_bytes_relative(skb, linear - 1, &byte, 1, BPF_HDR_START_NET) == 0 ||
        linear > 0xFFFF)
        return 0;
#pragma unroll
    for (__u32 step = 128; step; step /= 2) {
        /* Fails, and so is negative, while the header has at least offset + step bytes. */
        __s64 status =
            skb_load_bytes_relative(skb, linear - offset - step, &byte, 1, BPF_HDR_START_NET);
        /* Without a branch, which would double the verifier's work at each step. */
        __u64 failed = status >> 63;
        OPAQUE(failed);
        __u64 fits = ((__s64)(offset + step) - linear - 1) >> 63;
        OPAQUE(fits);
        offset += step & failed & fits;
    }
    return offset;
}

/*
 * Changes nothing. Linux 6.1's verifier would otherwise check the rest of the program once for each
 * mix of these fields that it knows to be zero, and come near its limit of a million instructions.
 */
INLINE void hide_frame(const struct __sk_buff *skb, struct frame *frame) {
    __u32 zero = unknown(in_tc(skb), 0);
    for (int octet = 0; octet < ETH_ALEN; octet++)
        frame->destination[octet] += zero;
    frame->counts_psids += zero;
    frame->is_on_loopback += zero;
    frame->network += zero;
}

/* False for a frame that these programs ignore. */
INLINE bool read_frame(const struct __sk_buff *skb, struct frame *frame) {
    __u32 protocol = skb->protocol;
    frame->is_labelled = protocol == be16(ETH_P_MPLS_UC);
    if (!frame->is_labelled && protocol != be16(ETH_P_IP) && protocol != be16(ETH_P_IPV6))
        return false;
    /* A tagged frame belongs to the VLAN's own device. */
    if (skb->vlan_present && (skb->vlan_tci & VLAN_ID))
        return false;
    const struct device *device = find(&devices, skb->ifindex);
    if (!device)
        return false;
    frame->counts_psids = device->counts_psids;
    frame->is_on_loopback = device->is_loopback;
    frame->stack_shapes = device->stack_shapes;
    frame->may_repeat = device->may_repeat;
    __u32 length = device->ethernet_length;
    frame->network = unknown(in_tc(skb), length ?: network_offset(skb));
    if (length && !LOAD(skb, 0, &frame->destination))
        return false;
    hide_frame(skb, frame);
    return true;
}

/* What tc redirects to an ifb on its way out comes back to the same hook, from that ifb. */
INLINE bool is_back_from_ifb(const struct __sk_buff *skb, const struct frame *frame) {
    const struct device *from = frame->may_repeat ? find(&devices, skb->ingress_ifindex) : NULL;
    return from && from->is_ifb;
}

INLINE bool is_to_group(const struct frame *frame) {
    return frame->destination[0] & 1;
}
