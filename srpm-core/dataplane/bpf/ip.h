/* IPv4 and IPv6 headers. */
#pragma once

#include "kernel.h"

#define IPV4_LENGTH 20
#define IPV6_LENGTH 40
#define MAX_EXTENSIONS 4

enum {
    PROTOCOL_HOP_BY_HOP = 0,
    PROTOCOL_IPV4 = 4,
    PROTOCOL_TCP = 6,
    PROTOCOL_UDP = 17,
    PROTOCOL_IPV6 = 41,
    PROTOCOL_ROUTING = 43,
    PROTOCOL_FRAGMENT = 44,
    PROTOCOL_GRE = 47,
    PROTOCOL_ESP = 50,
    PROTOCOL_AH = 51,
    PROTOCOL_ICMPV6 = 58,
    PROTOCOL_NONE = 59,
    PROTOCOL_OPTIONS = 60,
};

struct ip {
    __u32 length;    /* As the header gives it. */
    __u32 transport; /* The offset of the header that `protocol` names. */
    __u8 protocol;   /* PROTOCOL_NONE in a later fragment. */
    __u8 class;
    bool is_to_group;
};

struct ipv4_header {
    __u8 version_and_length, tos;
    __be16 length, id, fragment;
    __u8 ttl, protocol;
    __be16 checksum;
    __be32 source, destination;
};

INLINE void pass_extensions(struct packet packet, struct ip *ip) {
#pragma nounroll
    for (int count = 0; count < MAX_EXTENSIONS; count++) {
        struct {
            __u8 next, length;
            __be16 fragment;
        } header;
        bool is_fragment = ip->protocol == PROTOCOL_FRAGMENT;
        if (!is_fragment && ip->protocol != PROTOCOL_HOP_BY_HOP &&
            ip->protocol != PROTOCOL_ROUTING && ip->protocol != PROTOCOL_OPTIONS)
            return;
        if (!READ(packet, ip->transport, &header) || (is_fragment && be16(header.fragment) >> 3)) {
            ip->protocol = PROTOCOL_NONE;
            return;
        }
        ip->protocol = header.next;
        ip->transport += is_fragment ? 8 : 8 + 8 * header.length;
    }
}

/* False if what is at `offset` is not IP. */
INLINE bool read_ip(struct packet packet, __u32 offset, struct ip *ip) {
    union {
        struct ipv4_header v4;
        struct {
            __be32 version_class_and_flow;
            __be16 payload_length;
            __u8 next;
        } v6;
    } header;
    if (!READ(packet, offset, &header))
        return false;
    __u8 version = header.v4.version_and_length >> 4;
    if (version == 4) {
        __u32 destination = be32(header.v4.destination);
        ip->length = be16(header.v4.length);
        ip->transport = offset + 4 * (header.v4.version_and_length & 15);
        ip->protocol = be16(header.v4.fragment) & 0x1FFF ? PROTOCOL_NONE : header.v4.protocol;
        ip->class = header.v4.tos >> 5;
        ip->is_to_group = destination >> 28 == 0xE || destination == 0xFFFFFFFF;
        return true;
    }
    __u8 destination;
    if (version != 6 || !READ(packet, offset + 24, &destination))
        return false;
    ip->length = IPV6_LENGTH + be16(header.v6.payload_length);
    ip->transport = offset + IPV6_LENGTH;
    ip->protocol = header.v6.next;
    ip->class = be32(header.v6.version_class_and_flow) >> 25 & 7;
    ip->is_to_group = destination == 0xFF;
    pass_extensions(packet, ip);
    ip->transport = unknown(packet, ip->transport);
    return true;
}
