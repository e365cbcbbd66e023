/* tc programs that put the time and the payload of each IPv4 STAMP packet in a ring buffer. */

#include "records.h"

#include <linux/bpf.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_helpers.h>

#define HEADERS_LENGTH (14 + 20 + 8)

char program_license[] SEC("license") = "GPL";

struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
    __uint(max_entries, 1 << 18);
} records SEC(".maps");

static __always_inline void record(struct __sk_buff *skb) {
    struct record *record = bpf_ringbuf_reserve(&records, sizeof(*record), 0);
    if (!record)
        return;
    record->nanos = bpf_ktime_get_ns();
    bpf_skb_load_bytes(skb, HEADERS_LENGTH, record->payload, sizeof(record->payload));
    bpf_ringbuf_submit(record, BPF_RB_NO_WAKEUP);
}

/* This comes before the qdisc, so the time includes the host's own queue. */
SEC("tc") int record_probe(struct __sk_buff *skb) {
    record(skb);
    return TC_ACT_OK;
}

/* This comes before the firewall, IPsec and the checksum. */
SEC("tc") int record_reply(struct __sk_buff *skb) {
    record(skb);
    return TC_ACT_STOLEN;
}
