/* The tc programs. They drop nothing, and leave the verdict to the filters that follow. */

#include "data.h"
#include "loss_message.h"

char program_license[] SECTION("license") = "GPL";

INLINE void receive_message(struct __sk_buff *skb, const struct frame *frame,
                            const struct stack *stack) {
    __u32 gal = stack->end - ENTRY_LENGTH;
    struct psid psid = {.channel = NO_CHANNEL};
    if (gal == frame->network) {
        const struct link *link = find(&links, skb->ifindex);
        if (link)
            write_counter(skb, stack, COUNTER_2, link->received);
    } else if (frame->counts_psids && pass_local_labels(skb, frame, stack, &psid) == gal) {
        write_counter(skb, stack, COUNTER_2, psid.channel);
    }
}

INLINE void send_message(struct __sk_buff *skb, const struct stack *stack) {
    __u32 mark = skb->mark;
    bool is_ours = (mark & ~MARK_CHANNEL) == MARK_PATTERN && !skb->ingress_ifindex;
    /* The mark has done its work. A lower device or a tunnel's route must not see it. */
    if (is_ours && write_counter(skb, stack, COUNTER_1, mark & MARK_CHANNEL))
        skb->mark = 0;
}

SECTION("classifier") int srpm_ingress(struct __sk_buff *skb) {
    struct frame frame = {};
    if (skb->pkt_type == PACKET_OTHERHOST || !read_frame(skb, &frame))
        return TC_ACT_UNSPEC;
    struct stack stack = {.end = frame.network};
    if (frame.is_labelled) {
        if (!read_stack(skb, &frame, &stack))
            return TC_ACT_UNSPEC;
        if (is_associated_channel(skb, &stack)) {
            receive_message(skb, &frame, &stack);
            return TC_ACT_UNSPEC;
        }
    }

    const struct link *link = find(&links, skb->ifindex);
    const struct settings *current = find(&settings, 0);
    struct data data;
    if ((!link && !frame.is_labelled) || !current || !read_data(skb, current, stack.end, &data))
        return TC_ACT_UNSPEC;
    if (link)
        count_for_link(link->received, &frame, &stack, &data);
    if (frame.is_labelled && frame.counts_psids) {
        struct psid psid = {.channel = NO_CHANNEL};
        pass_local_labels(skb, &frame, &stack, &psid);
        struct channel *channel = psid.channel == NO_CHANNEL ? NULL : find(&channels, psid.channel);
        if (channel)
            count_for_psid(channel, &psid, &data);
    }
    return TC_ACT_UNSPEC;
}

SECTION("classifier") int srpm_egress(struct __sk_buff *skb) {
    struct frame frame = {};
    if (!read_frame(skb, &frame))
        return TC_ACT_UNSPEC;
    struct stack stack = {.end = frame.network};
    if (frame.is_labelled) {
        if (!read_stack(skb, &frame, &stack))
            return TC_ACT_UNSPEC;
        if (is_associated_channel(skb, &stack)) {
            send_message(skb, &stack);
            return TC_ACT_UNSPEC;
        }
    }

    const struct link *link = find(&links, skb->ifindex);
    const struct settings *current = find(&settings, 0);
    struct data data;
    if ((!link && !frame.is_labelled) || !current || !read_data(skb, current, stack.end, &data))
        return TC_ACT_UNSPEC;
    if (link)
        count_for_link(link->sent, &frame, &stack, &data);
    struct psid psid;
    if (frame.is_labelled && frame.counts_psids && current->stack_shapes &&
        find_sent_psid(skb, &frame, &stack, current->stack_shapes, &psid)) {
        struct channel *channel = find(&channels, psid.channel);
        if (channel) {
            paint(skb, &psid);
            count_for_psid(channel, &psid, &data);
        }
    }
    return TC_ACT_UNSPEC;
}
