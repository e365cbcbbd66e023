/* The programs. They drop nothing, and in tc leave the verdict to the filters that follow. */

#include "data.h"
#include "direct_measurement.h"
#include "ipsec.h"
#include "loss_message.h"
#include "ordinary.h"
#include "oversize.h"
#include "timestamp.h"

char program_license[] SECTION("license") = "GPL";

/* The labels of a packet that end at this router. */
struct arrival {
    struct psid psid, service;
    __u32 end; /* The offset of what follows them. */
};

INLINE void read_arrival(const struct __sk_buff *skb, const struct frame *frame,
                         const struct stack *stack, struct arrival *arrival) {
    *arrival = (struct arrival){{.channel = NO_CHANNEL}, {.channel = NO_CHANNEL}, frame->network};
    if (frame->is_labelled && frame->counts_psids)
        arrival->end = pass_local_labels(skb, frame, stack, &arrival->psid, &arrival->service);
    arrival->end = unknown(in_tc(skb), arrival->end);
    arrival->psid.end = unknown(in_tc(skb), arrival->psid.end);
    arrival->service.end = unknown(in_tc(skb), arrival->service.end);
}

/* The channel that a probe asks about. `start` is the offset at which the probe itself begins. */
INLINE __u32 probed_channel(const struct frame *frame, const struct arrival *arrival,
                            const struct link *link, __u32 start) {
    if (start == frame->network)
        return link ? link->received : NO_CHANNEL;
    if (arrival->service.kind != PATH)
        return arrival->service.channel;
    return arrival->end == start ? arrival->psid.channel : NO_CHANNEL;
}

INLINE void note_association(const struct __sk_buff *skb, const struct data *data) {
    struct association key = {.interface = skb->ifindex};
    __u8 nothing = 0;
    __u32 *has_any = find(&has_associations, 0);
    if (has_any && data->spi && LOAD(skb, data->spi, &key.spi) &&
        !map_lookup(&associations, &key)) {
        *has_any = true;
        map_update(&associations, &key, &nothing, BPF_ANY);
    }
}

/*
 * The sender's link has counted each IPsec packet once, whatever was in it. With offload, tc sees
 * such a packet here only when it is decrypted, and otherwise both before and after.
 */
INLINE void count_decrypted(const struct __sk_buff *skb, __be32 spi, const struct link *link,
                            const struct frame *frame, const struct stack *stack,
                            const struct data *data) {
    struct association key = {skb->ifindex, spi};
    if (!map_lookup(&associations, &key))
        count_for_link(link->received, frame, stack, data);
}

SECTION("classifier") int srpm_ingress(struct __sk_buff *skb) {
    if (skb->pkt_type == PACKET_OTHERHOST || count_ordinary(skb, RECEIVED))
        return TC_ACT_UNSPEC;
    struct frame frame = {};
    if (!read_frame(skb, &frame))
        return TC_ACT_UNSPEC;
    struct stack stack = {.end = frame.network};
    const struct link *link = find(&links, skb->ifindex);
    const struct settings *current = find(&settings, 0);
    if (!current || (frame.is_labelled ? !read_stack(skb, &frame, &stack) : !link))
        return TC_ACT_UNSPEC;
    if (frame.is_labelled && (frame.counts_psids || frame.is_on_loopback))
        bypass_if_too_large(skb, &frame, &stack);
    if (frame.is_on_loopback)
        return TC_ACT_UNSPEC;
    struct arrival arrival;
    read_arrival(skb, &frame, &stack, &arrival);
    if (LABEL(stack.bottom) == GAL) {
        __u32 gal = stack.end - ENTRY_LENGTH;
        write_counter(skb, &stack, COUNTER_2, probed_channel(&frame, &arrival, link, gal));
        return TC_ACT_UNSPEC;
    }

    struct data data = {};
    bool is_data =
        !is_pseudowire_channel(skb, &frame, &stack) && read_data(skb, current, stack.end, &data);
    if (link && !frame.is_labelled) {
        /* A tunnel's own device is not Ethernet, and sees clear text at both ends. */
        __be32 spi = frame.network == ETH_HLEN ? decrypted_from(skb) : 0;
        if (spi) {
            count_decrypted(skb, spi, link, &frame, &stack, &data);
            return TC_ACT_UNSPEC;
        }
        note_association(skb, &data);
    }
    if (data.stamp && !is_l2_data(&arrival.service))
        receive_stamp(skb, data.stamp, data.end, probed_channel(&frame, &arrival, link, stack.end));
    if (arrival.service.kind != PATH)
        count_for_service(skb, &arrival.service, is_data ? &data : NULL);
    if (!is_data)
        return TC_ACT_UNSPEC;
    if (link)
        count_for_link(link->received, &frame, &stack, &data);
    /* Linux drops a packet whose PSID has run out of TTL. Our own looped probes end that way. */
    __u32 number = TTL(arrival.psid.entry) > 1 ? arrival.psid.channel : NO_CHANNEL;
    struct channel *channel = number == NO_CHANNEL ? NULL : find_channel(number);
    if (channel)
        count_for_psid(channel, &arrival.psid, &data);
    return TC_ACT_UNSPEC;
}

INLINE void honour_mark(struct __sk_buff *skb, const struct stack *stack) {
    __u32 mark = skb->mark;
    if (!IS_OUR_MARK(mark) || skb->ingress_ifindex)
        return;
    /* The mark has done its work. A lower device or a tunnel's route must not see it. */
    if (LABEL(stack->bottom) == GAL ? write_counter(skb, stack, COUNTER_1, MARK_CHANNEL(mark))
                                    : send_stamp(skb, stack->end, mark))
        skb->mark = 0;
}

SECTION("classifier") int srpm_egress(struct __sk_buff *skb) {
    if (count_ordinary(skb, SENT))
        return TC_ACT_UNSPEC;
    struct frame frame = {};
    if (!read_frame(skb, &frame) || frame.is_on_loopback || is_back_from_ifb(skb, &frame))
        return TC_ACT_UNSPEC;
    struct stack stack = {.end = frame.network};
    if (frame.is_labelled && !read_stack(skb, &frame, &stack))
        return TC_ACT_UNSPEC;
    honour_mark(skb, &stack);

    const struct link *link = find(&links, skb->ifindex);
    const struct settings *current = find(&settings, 0);
    if (LABEL(stack.bottom) == GAL || (!link && !frame.is_labelled) || !current)
        return TC_ACT_UNSPEC;
    struct data data = {};
    bool is_data =
        !is_pseudowire_channel(skb, &frame, &stack) && read_data(skb, current, stack.end, &data);
    if (is_data && link) {
        count_for_link(link->sent, &frame, &stack, &data);
        count_merged(link->sent, &data);
    }
    if (!frame.is_labelled || !frame.counts_psids)
        return TC_ACT_UNSPEC;
    struct psid psid = {};
    if (find_sent_psid(skb, &frame, &stack, current, true, &psid))
        count_for_service(skb, &psid, is_data ? &data : NULL);
    if (is_data && find_sent_psid(skb, &frame, &stack, current, false, &psid)) {
        struct channel *channel = find_channel(psid.channel);
        if (channel) {
            set_colour(skb, &psid);
            count_for_psid(channel, &psid, &data);
        }
    }
    return TC_ACT_UNSPEC;
}

SECTION("xdp") int srpm_timestamp(struct xdp_md *xdp) {
    timestamp_and_forward(xdp);
    return XDP_PASS;
}
