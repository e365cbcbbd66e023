/* Counts the data that concerns a link alone, which is nearly all, before anything else is done. */
#pragma once

#include "data.h"
#include "glance.h"
#include "ipsec.h"

INLINE bool is_ordinary_port(const struct settings *settings, __be16 port) {
    return !has_port(settings->oam_ports, port) && !has_port(settings->stamp_ports, port) &&
           port != be16(ESP_IN_UDP_PORT);
}

/* What only the way in must look out for. */
INLINE bool arrives_plainly(const struct __sk_buff *skb, const struct glance *seen) {
    if (seen->top) {
        const __u32 *shortest = find(&shortest_limit, 0);
        return shortest && (!*shortest || skb->len <= *shortest);
    }
    /* Until an encrypted packet has been counted, a decrypted one counts like any other. */
    const __u32 *has_any = find(&has_associations, 0);
    return has_any && (!*has_any || !decrypted_from(skb));
}

/* False, with nothing done, for a frame that needs more. */
INLINE bool count_ordinary(const struct __sk_buff *skb, enum direction direction) {
    __u32 index = skb->ifindex;
    struct glance seen = {};
    if (skb->vlan_present || skb->gso_size || !has_bit(&plain_devices, index) ||
        (direction == SENT && IS_OUR_MARK(skb->mark)) || !glance_at(skb, &notable_labels, &seen))
        return false;
    const struct settings *current = find(&settings, 0);
    const struct link *link = find(&links_by_index, index);
    if (!current || !link || seen.end > skb->len ||
        (seen.is_udp &&
         !(is_ordinary_port(current, seen.ports[0]) && is_ordinary_port(current, seen.ports[1]))) ||
        (direction == RECEIVED && !arrives_plainly(skb, &seen)))
        return false;
    /* These numbers are one too high, so that zero is none. */
    struct channel *channel = find_channel((direction == SENT ? link->sent : link->received) - 1);
    struct data data = {.packets = 1, .end = seen.end, .class = seen.class};
    if (channel)
        add(channel, &data, seen.top, false, ETH_HLEN, 0);
    return true;
}
