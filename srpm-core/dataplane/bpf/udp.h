/* UDP (RFC 768), and its checksum when a field of the payload is replaced (RFC 1624). */
#pragma once

#include "ip.h"

#define UDP_LENGTH 8

struct udp_header {
    __be16 source, destination, length, checksum;
};

struct udp {
    __u32 payload, end;   /* Offsets. A first fragment ends early. */
    __u32 checksum_field; /* An offset. */
    __be16 checksum;
};

/* The datagram whose header is at `offset`, in an IP packet that reaches to `end`. */
INLINE bool read_udp(struct packet packet, __u32 offset, __u32 end, struct udp *udp) {
    struct udp_header header;
    if (!READ(packet, offset, &header))
        return false;
    __u32 own_end = offset + be16(header.length);
    udp->payload = offset + UDP_LENGTH;
    udp->end = own_end < end ? own_end : end;
    udp->checksum_field = offset + offsetof(struct udp_header, checksum);
    udp->checksum = header.checksum;
    return udp->payload <= udp->end;
}

/* False unless the IP packet at `offset` holds UDP, and fits in a frame of `length`. */
INLINE bool find_udp(struct packet packet, __u32 offset, __u32 length, struct udp *udp) {
    struct ip ip = {};
    return read_ip(packet, offset, &ip) && ip.protocol == PROTOCOL_UDP &&
           ip.transport >= offset + IPV4_LENGTH && offset + ip.length <= length &&
           read_udp(packet, ip.transport, offset + ip.length, udp);
}

INLINE __u16 fold(__u64 value) {
    value = (value >> 32) + (__u32)value;
    value = (value >> 16) + (__u16)value;
    value = (value >> 16) + (__u16)value;
    value = (value >> 16) + (__u16)value;
    return value;
}

/* The checksum once up to eight bytes at `offset`, as they lie in memory, are replaced. */
INLINE __be16 checksum_after(const struct udp *udp, __u32 offset, __u64 before, __u64 after) {
    if (!udp->checksum)
        return 0;
    __u16 change = fold((__u64)fold(~before) + fold(after));
    if ((offset - udp->payload) & 1)
        change = __builtin_bswap16(change);
    __u16 checksum = ~fold((__u64)(__u16)~udp->checksum + change);
    return checksum ?: 0xFFFF;
}
