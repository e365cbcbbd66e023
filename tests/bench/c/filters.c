/* The benchmark's tc programs. programs.py defines the numbers that it shares with them. */

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>

#define SECTION(name) __attribute__((section(name), used))
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define be16(value) __builtin_bswap16(value)
#define be32(value) __builtin_bswap32(value)
#else
#define be16(value) (value)
#define be32(value) (value)
#endif

#define TTL_BITS 0xFF
#define ONE_LABEL (1 << 12)

static __u64 (*const monotonic_nanos)(void) = (void *)BPF_FUNC_ktime_get_ns;
static __u32 (*const random_number)(void) = (void *)BPF_FUNC_get_prandom_u32;
static long (*const redirect)(__u32 interface, __u64 flags) = (void *)BPF_FUNC_redirect;

char program_license[] SECTION("license") = "GPL";

/* Drops frames as early as it can, all but a random sample. */
SECTION("sink") int sink_frame(void) {
    return random_number() % SAMPLE_ONE_IN ? TC_ACT_SHOT : TC_ACT_OK;
}

/* A cut that begins and ends at known times, and that neither end is told of. */
SECTION("cut") int cut_link(void) {
    return monotonic_nanos() % CUT_PERIOD_NANOS < CUT_PERIOD_NANOS / 2 ? TC_ACT_SHOT : TC_ACT_OK;
}

/* What any program costs by being there. */
SECTION("empty") int pass_frame(void) {
    return TC_ACT_UNSPEC;
}

struct labelled {
    struct ethhdr link;
    __be32 entry;
} __attribute__((packed));

/* A router with one route: to the next station by one interface, and under the next label. */
SECTION("forward") int forward_frame(struct __sk_buff *skb) {
    struct labelled *frame = (void *)(long)skb->data;
    if ((void *)(frame + 1) > (void *)(long)skb->data_end)
        return TC_ACT_SHOT;
    if (skb->protocol == be16(ETH_P_MPLS_UC)) {
        __u32 entry = be32(frame->entry);
        if ((entry & TTL_BITS) <= 1)
            return TC_ACT_SHOT;
        frame->entry = be32(entry + ONE_LABEL - 1);
    }
    frame->link.h_source[ETH_ALEN - 1] += 2;
    frame->link.h_dest[ETH_ALEN - 1] += 2;
    return redirect(ONWARD_INTERFACE, 0);
}
