/* The counts for STAMP's Direct Measurement TLV (RFC 8972 section 4.5), as a packet passes. */
#pragma once

#include "maps.h"
#include "udp.h"

#define MIN_PACKET_LENGTH 14 /* Of a TWAMP Light sender (RFC 5357 section 4.1.2). */
#define BEFORE_ANY_TLV 44
#define MAX_TLVS 16
#define DIRECT_MEASUREMENT 5

struct tlv_header {
    __u8 flags, type;
    __be16 length;
};

struct direct_measurement {
    __be32 sender_tx, reflector_rx, reflector_tx;
};

/* False if there is no such channel. */
INLINE bool read_channel(__u32 number, struct snapshot *snapshot) {
    const struct channel *channel = find_channel(number);
    if (channel)
        *snapshot = (struct snapshot){sum_of_tallies(&channel->tallies[0][0].packets), number, 0};
    return channel;
}

INLINE void save_snapshot(const struct __sk_buff *skb, const struct udp *udp,
                          enum direction direction, const struct snapshot *snapshot) {
    struct snapshot_key key = {.direction = direction};
    __u64 length = udp->end - udp->payload;
    if (length > sizeof(key.payload))
        length = sizeof(key.payload);
    OPAQUE(length);
    if (length < MIN_PACKET_LENGTH || length > sizeof(key.payload) ||
        skb_load_bytes(skb, udp->payload, key.payload, length))
        return;
    /* A duplicate keeps the first copy's count. A bond's or bridge's count replaces its port's. */
    const struct snapshot *earlier = map_lookup(&snapshots, &key);
    if (direction == SENT || !earlier || earlier->channel != snapshot->channel)
        map_update(&snapshots, &key, snapshot, BPF_ANY);
}

/* The offset of the TLV's value, or zero. */
INLINE __u32 find_direct_measurement(const struct __sk_buff *skb, const struct udp *udp) {
    __u32 offset = udp->payload + BEFORE_ANY_TLV;
#pragma nounroll
    for (int count = 0; count < MAX_TLVS; count++) {
        struct tlv_header tlv;
        if (!LOAD(skb, offset, &tlv))
            break;
        __u32 value = offset + sizeof(tlv), length = be16(tlv.length);
        offset = unknown(in_tc(skb), value + length);
        if (offset > udp->end)
            break;
        if (tlv.type == DIRECT_MEASUREMENT)
            return length == sizeof(struct direct_measurement) ? value : 0;
    }
    return 0;
}

INLINE void write_tx_counter(struct __sk_buff *skb, const struct udp *udp, __u32 field,
                             __u32 count) {
    __u32 offset = find_direct_measurement(skb, udp);
    if (!offset)
        return;
    if (field == REFLECTOR_TX)
        offset += offsetof(struct direct_measurement, reflector_tx);
    __be32 before, after = be32(count);
    if (!LOAD(skb, offset, &before) || !STORE(skb, offset, &after))
        return;
    /* The first store has made the packet writable this far, so this one cannot fail. */
    __be16 checksum = checksum_after(udp, offset, before, after);
    (void)STORE(skb, udp->checksum_field, &checksum);
}

/*
 * Records or writes the count that a mark asks for. False unless the packet at `offset` holds UDP.
 */
INLINE bool send_stamp(struct __sk_buff *skb, __u32 offset, __u32 mark) {
    struct udp udp = {};
    struct snapshot snapshot = {};
    if (!find_udp(in_tc(skb), offset, skb->len, &udp) ||
        !read_channel(MARK_CHANNEL(mark), &snapshot))
        return false;
    save_snapshot(skb, &udp, SENT, &snapshot);
    if (MARK_FIELD(mark) != NO_FIELD)
        write_tx_counter(skb, &udp, MARK_FIELD(mark), snapshot.packets);
    return true;
}

/* For the datagram whose header is at `offset`, in an IP packet that reaches to `end`. */
INLINE void receive_stamp(const struct __sk_buff *skb, __u32 offset, __u32 end, __u32 channel) {
    struct udp udp = {};
    struct snapshot snapshot = {};
    if (read_channel(channel, &snapshot) && read_udp(in_tc(skb), offset, end, &udp))
        save_snapshot(skb, &udp, RECEIVED, &snapshot);
}
