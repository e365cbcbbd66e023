/* Label stacks (RFC 3032), and the PSIDs in them (RFC 9545). */
#pragma once

#include "frame.h"
#include "labels.h"

struct stack {
    __u32 top, bottom; /* Entries, in host order. */
    __u32 end;         /* The offset of the payload. */
};

/* A PSID, or a service label. */
struct psid {
    __u32 channel, kind;
    __u32 entry;
    __u32 end; /* The offset of what follows its entry. */
};

INLINE bool load_entry(const struct __sk_buff *skb, __u32 offset, __u32 *entry) {
    __u32 wire;
    if (!LOAD(skb, offset, &wire))
        return false;
    *entry = be32(wire);
    return true;
}

/* False if the bottom of the stack is not among the entries that we read. */
INLINE bool read_stack(const struct __sk_buff *skb, const struct frame *frame,
                       struct stack *stack) {
    if (!load_entry(skb, frame->network, &stack->top))
        return false;
    stack->bottom = stack->top;
    stack->end = frame->network + ENTRY_LENGTH;
#pragma nounroll
    for (int depth = 1; !IS_BOTTOM(stack->bottom); depth++) {
        if (depth == MAX_ENTRIES || !load_entry(skb, stack->end, &stack->bottom))
            return false;
        stack->end += ENTRY_LENGTH;
    }
    stack->end = unknown(in_tc(skb), stack->end);
    return true;
}

/*
 * Skips the labels that end at this router, down to a service label if there is one, and notes the
 * first PSID among them. Returns the offset of the first entry not skipped, or of the payload.
 */
INLINE __u32 pass_local_labels(const struct __sk_buff *skb, const struct frame *frame,
                               const struct stack *stack, struct psid *psid, struct psid *service) {
    __u32 offset = frame->network, entry;
#pragma nounroll
    for (int depth = 0; depth < MAX_ENTRIES; depth++) {
        if (offset >= stack->end || !load_entry(skb, offset, &entry))
            break;
        __u32 label = LABEL(entry);
        if (label == ENTROPY_INDICATOR) {
            offset += ENTRY_LENGTH;
        } else if (label != IPV4_EXPLICIT_NULL && label != IPV6_EXPLICIT_NULL) {
            const struct label_rule *rule = find(&labels, label);
            if (!rule)
                break;
            struct psid found = {rule->channel, rule->kind, entry, offset + ENTRY_LENGTH};
            if (found.kind != PATH) {
                *service = found;
                return found.end;
            }
            if (psid->channel == NO_CHANNEL)
                *psid = found;
        }
        offset += ENTRY_LENGTH;
    }
    return offset;
}

/* Finds the most specific rule of a PSID, or of a service, for a stack that is being sent. */
INLINE bool find_sent_psid(const struct __sk_buff *skb, const struct frame *frame,
                           const struct stack *stack, const struct settings *settings,
                           bool is_service, struct psid *psid) {
    __u32 shapes = settings->stack_shapes >> (is_service ? SHAPES : 0) & frame->stack_shapes;
    if (!shapes)
        return false;
    struct stack_key key = {.is_service = is_service};
    __u32 length = stack->end - frame->network;
    if (length > sizeof(key.labels))
        length = sizeof(key.labels);
    __u64 checked = length;
    OPAQUE(checked);
    if (checked < ENTRY_LENGTH || checked > sizeof(key.labels) ||
        skb_load_bytes(skb, frame->network, key.labels, checked))
        return false;
#pragma unroll
    for (int depth = 0; depth < MAX_LABELS; depth++)
        key.labels[depth] = LABEL(be32(key.labels[depth]));
    key.prefix_bits = 8 * (offsetof(struct stack_key, labels) - sizeof(key.prefix_bits) + length);

    struct stack_rule best = {{NO_CHANNEL, PATH}, 0};
#pragma unroll
    for (int shape = 0; shape < SHAPES; shape++) {
        if (!(shapes >> shape & 1))
            continue;
        key.interface = shape & SHAPE_INTERFACE ? skb->ifindex : 0;
        if (shape & SHAPE_NEXT_HOP)
            __builtin_memcpy(key.next_hop, frame->destination, ETH_ALEN);
        const struct stack_rule *rule = map_lookup(&stacks, &key);
        if (rule && rule->depth >= best.depth)
            best = *rule;
    }
    psid->channel = best.label.channel;
    psid->kind = best.label.kind;
    psid->end = frame->network + best.depth * ENTRY_LENGTH;
    return best.depth && load_entry(skb, psid->end - ENTRY_LENGTH, &psid->entry);
}
