/* With GSO and GRO, one buffer stands for many packets, each with its own copy of the headers. */
#pragma once

#include "udp.h"

#define VXLAN_LENGTH 8

enum { VXLAN_PORT = 4789, LINUX_VXLAN_PORT = 8472 };

/* The offset of the IP header inside a tunnel, or zero if this is none that we know. */
INLINE __u32 tunnelled_ip(const struct __sk_buff *skb, const struct ip *ip) {
    __be16 words[2];
    if (ip->protocol == PROTOCOL_IPV4 || ip->protocol == PROTOCOL_IPV6)
        return ip->transport;
    if (!LOAD(skb, ip->transport, &words))
        return 0;
    __u16 first = be16(words[0]), second = be16(words[1]);
    if (ip->protocol == PROTOCOL_UDP && (second == VXLAN_PORT || second == LINUX_VXLAN_PORT))
        return ip->transport + UDP_LENGTH + VXLAN_LENGTH + ETH_HLEN;
    if (ip->protocol != PROTOCOL_GRE)
        return 0;
    /* RFC 2890 section 2: a checksum, a key and a sequence number may follow. */
    __u32 fields = 1 + (first >> 15) + (first >> 13 & 1) + (first >> 12 & 1);
    return ip->transport + 4 * fields + (second == ETH_P_TEB ? ETH_HLEN : 0);
}

/* The offset of the data that is shared out among the segments. */
INLINE __u32 end_of_repeated_headers(const struct __sk_buff *skb, struct ip ip) {
    __u32 inner = tunnelled_ip(skb, &ip);
    if (inner)
        read_ip(in_tc(skb), inner, &ip);
    __u8 data_offset;
    if (ip.protocol == PROTOCOL_TCP && LOAD(skb, ip.transport + 12, &data_offset))
        return ip.transport + 4 * (data_offset >> 4);
    return ip.transport + (ip.protocol == PROTOCOL_UDP ? UDP_LENGTH : 0);
}

INLINE __u32 count_segments(const struct __sk_buff *skb, __u32 headers_end) {
    __u32 segments = skb->gso_segs, size = skb->gso_size;
    if (segments)
        return segments;
    /* A buffer from a virtual machine says only how large its segments are. */
    return skb->len > headers_end ? (skb->len - headers_end + size - 1) / size : 1;
}
