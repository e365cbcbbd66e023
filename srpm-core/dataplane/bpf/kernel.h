/* The little that these programs need of the kernel, so that no libbpf is needed to build them. */
#pragma once

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/pkt_cls.h>
#include <stdbool.h>
#include <stddef.h>

#define SECTION(name) __attribute__((section(name), used))
#define INLINE static inline __attribute__((always_inline))

/* Makes the compiler forget what it knows of a value, and so keep the check that follows. */
#define OPAQUE(value) __asm__ volatile("" : "+r"(value))

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define be16(value) __builtin_bswap16(value)
#define be32(value) __builtin_bswap32(value)
#define be64(value) __builtin_bswap64(value)
#else
#define be16(value) (value)
#define be32(value) (value)
#define be64(value) (value)
#endif

/* A map's definition, in the form that needs no BTF. */
struct map {
    __u32 type, key_size, value_size, max_entries, flags;
};

#define MAP(name, type, key, value, entries, flags)                                                \
    struct map name SECTION("maps") = {BPF_MAP_TYPE_##type, sizeof(key), sizeof(value), entries,   \
                                       flags}

static void *(*const map_lookup)(struct map *, const void *key) = (void *)BPF_FUNC_map_lookup_elem;
static long (*const skb_load_bytes)(const struct __sk_buff *, __u32 offset, void *to,
                                    __u32 length) = (void *)BPF_FUNC_skb_load_bytes;
static long (*const skb_load_bytes_relative)(const struct __sk_buff *, __u32 offset, void *to,
                                             __u32 length,
                                             __u32 base) = (void *)BPF_FUNC_skb_load_bytes_relative;
static long (*const skb_store_bytes)(struct __sk_buff *, __u32 offset, const void *from,
                                     __u32 length, __u64 flags) = (void *)BPF_FUNC_skb_store_bytes;
static long (*const map_update)(struct map *, const void *key, const void *value,
                                __u64 flags) = (void *)BPF_FUNC_map_update_elem;
static long (*const xdp_load_bytes)(const struct xdp_md *, __u32 offset, void *to,
                                    __u32 length) = (void *)BPF_FUNC_xdp_load_bytes;
static long (*const xdp_store_bytes)(struct xdp_md *, __u32 offset, const void *from,
                                     __u32 length) = (void *)BPF_FUNC_xdp_store_bytes;
static long (*const xdp_adjust_head)(struct xdp_md *, int by) = (void *)BPF_FUNC_xdp_adjust_head;
static __u64 (*const xdp_length)(const struct xdp_md *) = (void *)BPF_FUNC_xdp_get_buff_len;
static __u64 (*const tai_nanos)(void) = (void *)BPF_FUNC_ktime_get_tai_ns;

/* A packet as tc or as XDP has it, for code that serves both. The compiler knows which. */
struct packet {
    const void *context;
    bool is_xdp;
};

INLINE struct packet in_tc(const struct __sk_buff *skb) {
    return (struct packet){skb, false};
}

INLINE struct packet in_xdp(const struct xdp_md *xdp) {
    return (struct packet){xdp, true};
}

/* In C, the compiler would keep the field's address in a register, which the verifier forbids. */
#define READ_TWICE(context, offset, first, second)                                                 \
    __asm__ volatile("%0 = *(u32 *)(%2 + %3)\n%1 = *(u32 *)(%2 + %3)"                              \
                     : "=&r"(first), "=&r"(second)                                                 \
                     : "r"(context), "i"(offset))

/*
 * Returns the same value, but hides its range from the verifier. The verifier can then merge paths
 * that differ only in this value, instead of checking the rest of the program once for each offset
 * at which a loop can end.
 */
INLINE __u32 unknown(struct packet packet, __u32 value) {
    __u64 first, second;
    if (packet.is_xdp)
        READ_TWICE(packet.context, offsetof(struct xdp_md, ingress_ifindex), first, second);
    else
        READ_TWICE(packet.context, offsetof(struct __sk_buff, ifindex), first, second);
    return value + first - second;
}

/* Reads from any part of a packet, linear or not. False if the packet is too short. */
INLINE bool read_bytes(struct packet packet, __u32 offset, void *to, __u32 length) {
    if (packet.is_xdp)
        return xdp_load_bytes(packet.context, offset, to, length) == 0;
    return skb_load_bytes(packet.context, offset, to, length) == 0;
}

#define READ(packet, offset, to) read_bytes(packet, offset, to, sizeof(*(to)))
#define LOAD(skb, offset, to) READ(in_tc(skb), offset, to)

/* Copies a shared packet before it writes, and keeps a checksum from the NIC right. */
#define STORE(skb, offset, from)                                                                   \
    (skb_store_bytes(skb, offset, from, sizeof(*(from)), BPF_F_RECOMPUTE_CSUM) == 0)

INLINE void *find(struct map *map, __u32 key) {
    return map_lookup(map, &key);
}
