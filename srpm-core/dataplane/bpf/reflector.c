/*
 * Answers, in tc, requests that repeat one that user space has answered. User space decides whom to
 * answer, with what and by which path; this only fills in the numbers and the timestamps.
 */

#include "clock.h"
#include "glance.h"
#include "ipsec.h"
#include "request.h"

char program_license[] SECTION("license") = "GPL";

#define SOFTWARE_TIMESTAMP 2 /* RFC 8972 section 5.5. */
#define MIN_MESSAGE_LENGTH 44
#define LOW_48_BITS 0xFFFFFFFFFFFFull

static __u64 (*const monotonic_nanos)(void) = (void *)BPF_FUNC_ktime_get_ns;
static long (*const vlan_push)(struct __sk_buff *, __be16 protocol,
                               __u16 tag) = (void *)BPF_FUNC_skb_vlan_push;
static long (*const vlan_pop)(struct __sk_buff *) = (void *)BPF_FUNC_skb_vlan_pop;
static long (*const adjust_room)(struct __sk_buff *, __s32 by, __u32 mode,
                                 __u64 flags) = (void *)BPF_FUNC_skb_adjust_room;
static long (*const change_tail)(struct __sk_buff *, __u32 length,
                                 __u64 flags) = (void *)BPF_FUNC_skb_change_tail;
static long (*const redirect)(__u32 interface, __u64 flags) = (void *)BPF_FUNC_redirect;

/* RFC 8972 section 4.7. */
struct follow_up {
    __be32 sequence, timestamp[2];
    __u8 method, reserved[3];
};

/* The algorithm of srpm_protocol::rate_limit, on the same state. */
INLINE bool admits(struct rate *rate, __u64 now) {
    __u64 caught_up_at = rate->caught_up_at;
    if (caught_up_at > now + rate->burst)
        return false;
    if (caught_up_at < now)
        rate->caught_up_at = now + rate->spacing;
    else
        __sync_fetch_and_add(&rate->caught_up_at, rate->spacing);
    return true;
}

/* Takes the reply's sequence number, as user space would. False if the entry is not armed. */
INLINE bool take_number(struct progress *state, const struct shared *all, __u32 sender_sequence,
                        __u32 *number) {
    __s32 ahead = sender_sequence - state->sender_sequence;
    if (!(state->ticket & ARMED) || (sender_sequence == 0 && ahead < 0))
        return false;
    /* Our socket may have dropped the requests in between, which must not count as link loss. */
    __u32 overflows = all->overflows;
    __u32 excused = state->overflows != overflows && ahead > 1 ? ahead - 1 : 0;
    __u64 ticket = __sync_fetch_and_add(&state->ticket, (excused + 1ull) * ONE_NUMBER);
    if (!(ticket & ARMED))
        return false;
    state->sender_sequence = sender_sequence;
    state->overflows = overflows;
    *number = (ticket >> 32) + excused;
    return true;
}

INLINE void put_time(__be32 *words, __u64 wall, const struct offload_entry *offload) {
    __be64 wire = encode_time(wall, offload->epoch_seconds, offload->is_ntp);
    __builtin_memcpy(words, &wire, sizeof(wire));
}

/* The driver's timestamp, if the packet has one. */
INLINE __u64 arrival(const struct __sk_buff *skb, __u64 wall) {
    __u64 stamped = skb->tstamp;
    return wall - stamped < NANOS_PER_SECOND ? stamped : wall;
}

/* No helper sets skb->protocol, but taking off a VLAN tag reads it again from the frame. */
INLINE bool set_protocol(struct __sk_buff *skb, __be16 protocol) {
    return skb->protocol == protocol ||
           !(vlan_push(skb, be16(ETH_P_8021Q), 0) || vlan_push(skb, be16(ETH_P_8021Q), 0) ||
             skb_store_bytes(skb, ETH_HLEN + 2, &protocol, sizeof(protocol), 0) || vlan_pop(skb) ||
             vlan_pop(skb));
}

/* Puts the reply's link header, labels and IP header in place of the request's. */
INLINE bool replace_head(struct __sk_buff *skb, __s32 growth, const struct offload_entry *offload) {
    /* Only an IP packet can be resized. */
    bool is_ip = skb->protocol != be16(ETH_P_MPLS_UC);
    if (growth && (!(is_ip || set_protocol(skb, be16(ETH_P_IP))) ||
                   adjust_room(skb, growth, BPF_ADJ_ROOM_MAC, 0)))
        return false;
    __u64 length = offload->head_length;
    return set_protocol(skb, *(const __be16 *)&offload->head[2 * ETH_ALEN]) &&
           is_within(&length, ETH_HLEN, MAX_HEAD_LENGTH) &&
           skb_store_bytes(skb, 0, offload->head, length, 0) == 0;
}

INLINE bool store_answer(struct __sk_buff *skb, __u32 offset, const union message *answer,
                         const struct offload_entry *offload) {
    __u64 length = offload->answer_length;
    return is_within(&length, MIN_MESSAGE_LENGTH, MAX_COMPARED) &&
           skb_store_bytes(skb, offset, answer, length, 0) == 0;
}

INLINE void write_follow_up(struct follow_up *telemetry, __u64 last_reply, __u32 number, __u64 wall,
                            const struct offload_entry *offload) {
    __s64 ago = (__s64)((wall - last_reply) << 16) >> 16;
    telemetry->sequence = be32(number - (__u16)(number - (last_reply >> 48)));
    put_time(telemetry->timestamp, wall - ago, offload);
    telemetry->method = SOFTWARE_TIMESTAMP;
}

/* RFC 8762 section 4.3.1. T3 is read as late as possible. */
INLINE bool reflect_stamp(struct __sk_buff *skb, const struct request *request,
                          const union message *asked, __u32 number, __u64 arrived,
                          const struct offload_entry *offload, struct progress *state,
                          const struct shared *all) {
    __u32 checksum = offload->head_length, offset = checksum + sizeof(__be16);
    __u32 change = checksum_difference(request->key.addresses, sizeof(request->key.addresses),
                                       offload->reply_addresses, sizeof(request->key.addresses), 0);
    if (!replace_head(skb, offset - request->message, offload) ||
        replace_checksum(skb, checksum, 0, change, BPF_F_PSEUDO_HDR | BPF_F_MARK_MANGLED_0))
        return false;

    union message answer = offload->answer;
    answer.words[0] = offload->is_stateful ? be32(number) : asked->words[0];
    put_time(&answer.words[4], arrived, offload);
    __builtin_memcpy(&answer.bytes[24], asked->bytes, STAMP_SSID);
    struct follow_up telemetry = {};
    bool follows_up = offload->follow_up && state->last_reply;
    if (follows_up)
        write_follow_up(&telemetry, state->last_reply, number, arrived, offload);
    change = checksum_difference(NULL, 0, &telemetry, sizeof(telemetry), 0);
    change = checksum_difference(asked, sizeof(*asked), &answer, sizeof(answer), change);
    if (!store_answer(skb, offset, &answer, offload) ||
        (follows_up &&
         skb_store_bytes(skb, offset + offload->follow_up, &telemetry, sizeof(telemetry), 0)))
        return false;

    __be32 departure[2];
    __u64 leaves = tai_nanos() - all->tai_ahead;
    put_time(departure, leaves, offload);
    state->last_reply = (__u64)number << 48 | (leaves & LOW_48_BITS);
    change = checksum_difference(NULL, 0, departure, sizeof(departure), change);
    return skb_store_bytes(skb, offset + 4, departure, sizeof(departure), 0) == 0 &&
           replace_checksum(skb, checksum, 0, change, BPF_F_MARK_MANGLED_0) == 0;
}

/* RFC 6374 section 4.3.3. The four timestamps follow the ACH and 12 bytes of header. */
INLINE bool respond_rfc6374(struct __sk_buff *skb, const struct request *request,
                            const union message *asked, __u64 arrived,
                            const struct offload_entry *offload, const struct shared *all) {
    __u32 offset = offload->head_length, length = offset + offload->answer_length;
    if (!replace_head(skb, offset - request->message, offload) ||
        (skb->len != length && change_tail(skb, length, 0)))
        return false;
    union message answer = offload->answer;
    answer.longs[4] = asked->longs[2];
    put_time(&answer.words[10], arrived, offload);
    put_time(&answer.words[4], tai_nanos() - all->tai_ahead, offload);
    return store_answer(skb, offset, &answer, offload);
}

/* Lets data leave the program before any helper is called. */
INLINE bool is_plainly_data(const struct __sk_buff *skb) {
    struct glance seen = {};
    const struct shared *all = find(&shared, 0);
    if (!all || !glance_at(skb, NULL, &seen))
        return false;
    __u64 port = be16(seen.ports[1]);
    OPAQUE(port);
    return !seen.is_udp || !(all->ports[port / 64 & 0x3FF] >> port % 64 & 1);
}

SECTION("classifier") int srpm_reflect(struct __sk_buff *skb) {
    if (is_plainly_data(skb))
        return TC_ACT_UNSPEC;
    struct request request = {};
    if (!read_request(skb, &request))
        return TC_ACT_UNSPEC;
    const struct offload_entry *offload = map_lookup(&shortcuts, &request.key);
    /* Only a socket can send the reply back through IPsec. */
    if (!offload || !has_shape(&request, offload) || decrypted_from(skb))
        return TC_ACT_UNSPEC;
    struct progress *state = find(&progress, offload->slot);
    struct shared *all = find(&shared, 0);
    __u64 now = monotonic_nanos(), length = offload->asked_length;
    if (!state || !all || now > all->lease_until)
        return TC_ACT_UNSPEC;
    __u64 arrived = arrival(skb, tai_nanos() - all->tai_ahead);

    union message asked;
    if (request.is_stamp &&
        !has_valid_udp_checksum(skb, request.message - UDP_LENGTH, &request.key, &asked))
        return TC_ACT_UNSPEC;
    asked = (union message){};
    __u32 number = 0;
    if (!is_within(&length, MIN_MESSAGE_LENGTH, MAX_COMPARED) ||
        skb_load_bytes(skb, request.message, &asked, length) ||
        !is_repeat(&asked, &offload->asked, request.is_stamp) ||
        !take_number(state, all, request.is_stamp ? be32(asked.words[0]) : 0, &number))
        return TC_ACT_UNSPEC;

    /* The sequence number is used up, so from here on the request must be answered or dropped. */
    struct outcomes *outcomes = request.is_stamp ? &all->stamp : &all->rfc6374;
    if (!admits(offload->rate ? &all->rates[1] : &all->rates[0], now)) {
        __sync_fetch_and_add(&outcomes->rate_limited, 1);
        return TC_ACT_SHOT;
    }
    bool is_ready = request.is_stamp
                        ? reflect_stamp(skb, &request, &asked, number, arrived, offload, state, all)
                        : respond_rfc6374(skb, &request, &asked, arrived, offload, all);
    if (!is_ready)
        return TC_ACT_SHOT;
    state->last_seen = now;
    __sync_fetch_and_add(&state->answered, 1);
    __sync_fetch_and_add(&outcomes->replied, 1);
    return redirect(offload->out, 0);
}
