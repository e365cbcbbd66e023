/* The checksums that IP and UDP input verify before user space gets a request. */
#pragma once

#include "offload.h"
#include "udp.h"

/* Enough for the longest datagram that user space reads. */
#define MAX_PIECES (10240 / sizeof(union message))

static __s64 (*const checksum_difference)(const void *from, __u32 from_length, const void *to,
                                          __u32 to_length, __u32 seed) = (void *)BPF_FUNC_csum_diff;
static long (*const replace_checksum)(struct __sk_buff *, __u32 offset, __u64 from, __u64 to,
                                      __u64 flags) = (void *)BPF_FUNC_l4_csum_replace;

#define ADD(sum, bytes) ((__u32)checksum_difference(NULL, 0, bytes, sizeof(*(bytes)), sum))

/* The compiler must not merge these two checks, or the verifier could not follow them. */
INLINE bool is_within(__u64 *length, __u64 least, __u64 most) {
    OPAQUE(*length);
    if (*length > most)
        return false;
    OPAQUE(*length);
    return *length >= least;
}

INLINE bool has_valid_header_checksum(const struct ipv4_header *header) {
    return fold(ADD(0, header)) == 0xFFFF;
}

/*
 * A packet from a virtual device may have only the pseudo-header's sum in its `field`, for a NIC to
 * finish. No helper says so, but the kernel leaves such a field alone when the payload changes.
 */
INLINE bool is_left_to_device(struct __sk_buff *skb, __u32 field, __u16 pseudo_header) {
    __be16 before, after;
    if (!LOAD(skb, field, &before) || before != pseudo_header ||
        replace_checksum(skb, field, 0, 1, 0) || !LOAD(skb, field, &after))
        return false;
    skb_store_bytes(skb, field, &before, sizeof(before), 0);
    return after == before;
}

/* For the datagram at `offset`, which ends with the frame. `piece` is scratch space. */
INLINE bool has_valid_udp_checksum(struct __sk_buff *skb, __u32 offset, const struct key *key,
                                   union message *piece) {
    __u32 sum = ADD(be32(PROTOCOL_UDP + skb->len - offset), &key->addresses);
    if (is_left_to_device(skb, offset + offsetof(struct udp_header, checksum), fold(sum)))
        return true;
#pragma nounroll
    for (unsigned count = 0; count < MAX_PIECES && skb->len - offset > sizeof(*piece); count++) {
        if (!LOAD(skb, offset, piece))
            return false;
        sum = ADD(sum, piece);
        offset = unknown(in_tc(skb), offset + sizeof(*piece));
    }
    /* Linux 6.1's verifier would not learn from a test for zero that the length is at least one. */
    __u64 last = skb->len - offset - 1;
    *piece = (union message){};
    return is_within(&last, 0, sizeof(*piece) - 1) &&
           skb_load_bytes(skb, offset, piece, last + 1) == 0 && fold(ADD(sum, piece)) == 0xFFFF;
}
