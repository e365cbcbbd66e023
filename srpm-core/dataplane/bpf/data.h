/* Which packets count as data, and their sizes. Both ends of a channel must agree on both. */
#pragma once

#include "mpls.h"
#include "segments.h"

#define TTL_OF_COLOUR_TRUE 254
#define ESP_IN_UDP_PORT 4500 /* RFC 3948. */
#define MIN_ETHERNET_PAYLOAD (ETH_ZLEN - ETH_HLEN)

enum { ROUTER_SOLICITATION = 133, REDIRECT = 137 };

struct data {
    __u32 packets;
    __u32 end;          /* The offset of the end, before any padding that can be told. */
    __u32 repeated_end; /* Each packet but the first adds the headers up to this offset. */
    __u32 stamp;        /* The offset of the UDP header of a STAMP packet, or zero. */
    __u32 spi;          /* The offset of the SPI of an IPsec packet, or zero. */
    __u8 class;
    bool may_be_padded;
    bool is_link_control; /* If unlabelled: multicast, broadcast or neighbour discovery. */
};

INLINE bool has_port(const __u8 *ports, __be16 wire) {
    __u64 port = be16(wire);
    OPAQUE(port);
    return ports[port >> 3 & 0x1FFF] >> (port & 7) & 1;
}

/* RFC 5586 section 2.1: a pseudowire's associated channel needs no GAL. */
INLINE bool is_pseudowire_channel(const struct __sk_buff *skb, const struct frame *frame,
                                  const struct stack *stack) {
    __u8 first;
    return frame->is_labelled && LOAD(skb, stack->end, &first) && first >> 4 == 1;
}

/* False if the payload at `offset` is a probe. */
INLINE bool read_data(const struct __sk_buff *skb, const struct settings *settings, __u32 offset,
                      struct data *data) {
    *data = (struct data){.packets = 1, .end = skb->len, .may_be_padded = true};
    struct ip ip = {};
    if (!read_ip(in_tc(skb), offset, &ip))
        return true;
    if (skb->gso_size) {
        data->repeated_end = end_of_repeated_headers(skb, ip);
        data->packets = count_segments(skb, data->repeated_end);
    } else if (ip.length >= IPV4_LENGTH && offset + ip.length <= data->end) {
        data->end = offset + ip.length;
    } else {
        return true; /* It only begins like IP, as a pseudowire's frame may. */
    }
    data->may_be_padded = false;
    data->class = ip.class;
    data->is_link_control = ip.is_to_group;
    if (ip.protocol == PROTOCOL_ESP || ip.protocol == PROTOCOL_AH)
        data->spi = ip.transport + (ip.protocol == PROTOCOL_AH ? 4 : 0);

    __be16 words[2];
    if ((ip.protocol != PROTOCOL_UDP && ip.protocol != PROTOCOL_ICMPV6) ||
        ip.transport + sizeof(words) > data->end || !LOAD(skb, ip.transport, &words))
        return true;
    if (ip.protocol == PROTOCOL_UDP) {
        bool is_oam =
            has_port(settings->oam_ports, words[0]) || has_port(settings->oam_ports, words[1]);
        if (is_oam || has_port(settings->stamp_ports, words[1]))
            data->stamp = ip.transport;
        if (words[0] == be16(ESP_IN_UDP_PORT) || words[1] == be16(ESP_IN_UDP_PORT))
            data->spi = ip.transport + UDP_LENGTH;
        return !is_oam;
    }
    __u8 type = be16(words[0]) >> 8;
    data->is_link_control |= type >= ROUTER_SOLICITATION && type <= REDIRECT;
    return true;
}

/*
 * Counts the bytes from `start`. Where padding cannot be told from data, a short packet counts as
 * `padded_length`, the most that any hop would pad it to.
 */
INLINE void add(struct channel *channel, const struct data *data, __u32 entry, bool colour,
                __u32 start, __u32 padded_length) {
    /* Linux pushes labels with a traffic class of zero. */
    __u64 class = TRAFFIC_CLASS(entry) ?: data->class;
    OPAQUE(class);
    __u64 bytes = data->end - start + (data->packets - 1) * (data->repeated_end - start);
    if (data->may_be_padded && bytes < padded_length)
        bytes = padded_length;
    struct tally *tally = &channel->tallies[colour][class % CLASSES];
    __sync_fetch_and_add(&tally->packets, data->packets);
    __sync_fetch_and_add(&tally->bytes, bytes);
}

INLINE void count_for_link(__u32 number, const struct frame *frame, const struct stack *stack,
                           const struct data *data) {
    if (is_to_group(frame) || (!frame->is_labelled && data->is_link_control))
        return;
    struct channel *channel = find_channel(number);
    if (channel)
        add(channel, data, stack->top, false, frame->network, MIN_ETHERNET_PAYLOAD);
}

/* A qdisc counts buffers, so user space needs this to tell how many packets it may have dropped. */
INLINE void count_merged(__u32 number, const struct data *data) {
    struct channel *channel = data->packets > 1 ? find_channel(number) : NULL;
    if (channel)
        __sync_fetch_and_add(&channel->merged, data->packets - 1);
}

INLINE void count_for_psid(struct channel *channel, const struct psid *psid,
                           const struct data *data) {
    add(channel, data, psid->entry, TTL(psid->entry) == TTL_OF_COLOUR_TRUE, psid->end,
        MIN_ETHERNET_PAYLOAD - ENTRY_LENGTH);
}

/*
 * An L2 payload can look like anything, so a probe is recognised by TTL 1 (the STAMP draft, section
 * 4.2.3).
 */
INLINE bool is_l2_data(const struct psid *service) {
    return service->kind == L2_SERVICE && TTL(service->entry) != 1;
}

/* `data` is null if the payload reads as a probe. */
INLINE void count_for_service(const struct __sk_buff *skb, const struct psid *service,
                              const struct data *data) {
    struct channel *channel = find_channel(service->channel);
    if (!channel)
        return;
    if (is_l2_data(service)) {
        struct data frame = {.packets = skb->gso_segs ?: 1,
                             .end = skb->len,
                             .repeated_end = service->end,
                             .may_be_padded = true};
        count_for_psid(channel, service, &frame);
    } else if (service->kind == L3_SERVICE && data) {
        count_for_psid(channel, service, data);
    }
}

/*
 * Alternate marking (RFC 9341), in the PSID's TTL. No router reads it, so forwarding is unaffected.
 */
INLINE void set_colour(struct __sk_buff *skb, struct psid *psid) {
    const struct markings *row = find(&markings, psid->channel / 8);
    if (!row)
        return;
    __u8 ttl = row->ttl[psid->channel % 8];
    __u32 entry = (psid->entry & ~0xFFu) | ttl;
    __be32 wire = be32(entry);
    if (ttl && entry != psid->entry && STORE(skb, psid->end - ENTRY_LENGTH, &wire))
        psid->entry = entry;
}
