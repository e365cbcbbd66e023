/* Recognising a request that has an offload entry. */
#pragma once

#include "checksums.h"
#include "labels.h"
#include "offload.h"
#include "udp.h"

#define IPV4_WITHOUT_OPTIONS 0x45
#define FRAGMENT_BITS 0x3FFF
#define STAMP_SSID 14
#define RFC6374_SESSION 12

struct request {
    struct key key;
    struct shape shape;
    __u32 message; /* An offset: of the UDP payload, or of the ACH. */
    bool is_stamp;
};

/* The offset of what follows the stack, or zero. */
INLINE __u32 read_labels(const struct __sk_buff *skb, struct request *request) {
#pragma unroll
    for (int depth = 0; depth < MAX_OFFLOAD_LABELS; depth++) {
        __be32 wire;
        if (!LOAD(skb, ETH_HLEN + depth * ENTRY_LENGTH, &wire))
            return 0;
        request->shape.labels[depth] = wire & be32(~0xFFu);
        if (IS_BOTTOM(be32(wire))) {
            request->is_stamp = LABEL(be32(wire)) != GAL;
            return unknown(in_tc(skb), ETH_HLEN + (depth + 1) * ENTRY_LENGTH);
        }
    }
    return 0;
}

INLINE bool read_rfc6374(const struct __sk_buff *skb, __u32 offset, struct request *request) {
    request->message = offset;
    request->shape.length = skb->len - offset;
    request->key.addresses[4] = skb->ifindex;
    return skb_load_bytes(skb, ETH_ALEN, request->key.addresses, ETH_ALEN) == 0 &&
           LOAD(skb, offset + RFC6374_SESSION, &request->key.identifier);
}

/* The offset of the UDP header, or zero. The IP packet must be sound, and end with the frame. */
INLINE __u32 read_addresses(const struct __sk_buff *skb, __u32 offset, struct request *request) {
    union {
        struct ipv4_header v4;
        struct {
            __be32 version_class_and_flow;
            __be16 payload_length;
            __u8 next, hop_limit;
            __be32 addresses[8];
        } v6;
    } ip;
    if (!LOAD(skb, offset, &ip))
        return 0;
    if (ip.v4.version_and_length == IPV4_WITHOUT_OPTIONS) {
        if (ip.v4.protocol != PROTOCOL_UDP || be16(ip.v4.fragment) & FRAGMENT_BITS ||
            skb->protocol == be16(ETH_P_IPV6) || offset + be16(ip.v4.length) != skb->len ||
            !has_valid_header_checksum(&ip.v4))
            return 0;
        request->key.addresses[0] = ip.v4.source;
        request->key.addresses[4] = ip.v4.destination;
        request->shape.class_and_flow = ip.v4.tos << 20 | 4u << 28;
        request->shape.ttl = ip.v4.ttl;
        return offset + IPV4_LENGTH;
    }
    if (ip.v4.version_and_length >> 4 != 6 || ip.v6.next != PROTOCOL_UDP ||
        skb->protocol == be16(ETH_P_IP) ||
        offset + IPV6_LENGTH + be16(ip.v6.payload_length) != skb->len)
        return 0;
    __builtin_memcpy(request->key.addresses, ip.v6.addresses, sizeof(ip.v6.addresses));
    request->shape.class_and_flow = be32(ip.v6.version_class_and_flow);
    request->shape.ttl = ip.v6.hop_limit;
    return offset + IPV6_LENGTH;
}

INLINE bool read_stamp(const struct __sk_buff *skb, __u32 offset, struct request *request) {
    struct {
        __be16 ports[2], length, checksum;
        __u8 before_ssid[STAMP_SSID];
        __be16 ssid;
    } udp;
    offset = read_addresses(skb, offset, request);
    /* The reply's checksum is worked out from the request's, so there must be one. */
    if (!offset || !LOAD(skb, offset, &udp) || !udp.checksum ||
        offset + be16(udp.length) != skb->len)
        return false;
    request->key.ports[0] = udp.ports[0];
    request->key.ports[1] = udp.ports[1];
    request->key.identifier = be32(be16(udp.ssid));
    request->shape.length = be16(udp.length) - UDP_LENGTH;
    request->message = unknown(in_tc(skb), offset + UDP_LENGTH);
    return true;
}

INLINE bool read_request(const struct __sk_buff *skb, struct request *request) {
    __u32 protocol = skb->protocol, offset = ETH_HLEN;
    if (skb->pkt_type != PACKET_HOST || skb->vlan_present || skb->gso_size)
        return false;
    request->shape.interface = skb->ifindex;
    request->is_stamp = true;
    if (protocol == be16(ETH_P_MPLS_UC))
        offset = read_labels(skb, request);
    else if (protocol != be16(ETH_P_IP) && protocol != be16(ETH_P_IPV6))
        return false;
    if (!offset)
        return false;
    return request->is_stamp ? read_stamp(skb, offset, request)
                             : read_rfc6374(skb, offset, request);
}

INLINE bool has_shape(const struct request *request, const struct offload_entry *offload) {
    const __u32 *ours = (const __u32 *)&request->shape, *theirs = (const __u32 *)&offload->shape;
    __u32 difference = 0;
#pragma unroll
    for (unsigned word = 0; word < sizeof(struct shape) / 4; word++)
        difference |= ours[word] ^ theirs[word];
    return !difference;
}

/* Whether `message` equals the one that was answered, apart from its number and its timestamp. */
INLINE bool is_repeat(const union message *message, const union message *asked, bool is_stamp) {
    /* Of STAMP's first 14 bytes only the Z flag counts. The SSID after them is in the key. */
    __u64 difference =
        is_stamp ? (message->bytes[12] ^ asked->bytes[12]) & 0x40
                 : (message->longs[0] ^ asked->longs[0]) | (message->longs[1] ^ asked->longs[1]);
    if (is_stamp)
        difference |= message->longs[2] ^ asked->longs[2];
#pragma unroll
    for (int index = 3; index < MAX_COMPARED / 8; index++)
        difference |= message->longs[index] ^ asked->longs[index];
    return !difference;
}
