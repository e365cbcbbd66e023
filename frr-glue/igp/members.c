#include "igp/members.h"

#include "common/engine_client.h"
#include "common/values.h"

#include "lib/monotime.h"

DEFINE_MTYPE_STATIC(LIB, SRPM_MEMBERS, "srpm bundle members");

#define A_BIT 0x80000000u

// Sorted by bundle, then by index.
static struct members {
    struct srpm_member *items;
    size_t count;
    size_t capacity;
} members;

static void add(struct members *list, const struct srpm_member *member) {
    if (list->count == list->capacity) {
        list->capacity = 2 * list->capacity + 8;
        list->items = XREALLOC(MTYPE_SRPM_MEMBERS, list->items, list->capacity * sizeof(*member));
    }
    list->items[list->count++] = *member;
}

static struct srpm_member *find(const struct members *list, uint32_t index) {
    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i].index == index)
            return &list->items[i];
    }
    return NULL;
}

static bool has_value(const struct srpm_member *member) {
    for (int i = 0; i < SRPM_MEMBER_METRICS; i++) {
        if (member->metrics[i].length)
            return true;
    }
    return false;
}

static int compare_members(const void *left, const void *right) {
    const struct srpm_member *a = left, *b = right;

    return a->bundle != b->bundle ? numcmp(a->bundle, b->bundle) : numcmp(a->index, b->index);
}

static void put_word(struct srpm_member_metric *metric, uint32_t word) {
    word = htonl(word);
    memcpy(metric->value + metric->length, &word, sizeof(word));
    metric->length += sizeof(word);
}

static void read_metrics(json_object *order, struct srpm_member_metric *metrics) {
    struct srpm_values values = srpm_values_from_order(order);

    if (values.metrics & LP_DELAY)
        put_word(&metrics[0], values.delay | (values.anomalous & LP_DELAY ? A_BIT : 0));
    if (values.metrics & LP_MM_DELAY) {
        put_word(&metrics[1], values.min_delay | (values.anomalous & LP_MM_DELAY ? A_BIT : 0));
        put_word(&metrics[1], values.max_delay);
    }
    if (values.metrics & LP_DELAY_VAR)
        put_word(&metrics[2], values.variation);
    if (values.metrics & LP_PKT_LOSS)
        put_word(&metrics[3], values.loss | (values.anomalous & LP_PKT_LOSS ? A_BIT : 0));
}

static void read_link(json_object *link, struct members *ordered) {
    json_object *orders = srpm_json_member(link, "members");

    for (size_t i = 0; i < srpm_json_length(orders); i++) {
        json_object *order = json_object_array_get_idx(orders, i);
        struct srpm_member member = {0};
        read_metrics(order, member.metrics);
        if (srpm_json_get(link, "index", &member.bundle) &&
            srpm_json_get(order, "index", &member.index) && has_value(&member))
            add(ordered, &member);
    }
}

// A new engine has measured nothing yet, so the old engine's values stay until they expire.
static void keep_held(const struct srpm_member *old, struct members *ordered) {
    for (int i = 0; i < SRPM_MEMBER_METRICS; i++) {
        if (!old->metrics[i].held_until)
            continue;
        if (!find(ordered, old->index))
            add(ordered, &(struct srpm_member){.bundle = old->bundle, .index = old->index});

        struct srpm_member *member = find(ordered, old->index);
        if (member->bundle == old->bundle && !member->metrics[i].length)
            member->metrics[i] = old->metrics[i];
    }
}

void srpm_members_follow_orders(json_object *links) {
    struct members ordered = {0};

    for (size_t i = 0; i < srpm_json_length(links); i++)
        read_link(json_object_array_get_idx(links, i), &ordered);
    for (size_t i = 0; i < members.count; i++)
        keep_held(&members.items[i], &ordered);
    if (ordered.count)
        qsort(ordered.items, ordered.count, sizeof(*ordered.items), compare_members);
    XFREE(MTYPE_SRPM_MEMBERS, members.items);
    members = ordered;
}

void srpm_members_hold(void) {
    for (size_t i = 0; i < members.count; i++) {
        for (int kind = 0; kind < SRPM_MEMBER_METRICS; kind++) {
            struct srpm_member_metric *metric = &members.items[i].metrics[kind];
            if (metric->length && !metric->held_until)
                metric->held_until = monotime(NULL) + SRPM_HOLD_SECONDS;
        }
    }
}

static bool is_up(const struct srpm_member *member) {
    const struct interface *ifp = if_lookup_by_index(member->index, VRF_DEFAULT);

    return ifp && if_is_operative(ifp);
}

// Advertising a member says that it is up (RFC 8668 §3). No engine watches a held member, so its
// link is checked here.
static void drop_expired(struct srpm_member *member, time_t now) {
    for (int i = 0; i < SRPM_MEMBER_METRICS; i++) {
        struct srpm_member_metric *metric = &member->metrics[i];
        if (metric->held_until && (now >= metric->held_until || !is_up(member)))
            *metric = (struct srpm_member_metric){0};
    }
}

void srpm_members_tick(void) {
    time_t now = monotime(NULL);
    size_t kept = 0;

    for (size_t i = 0; i < members.count; i++) {
        members.items[i].is_left_out = false;
        drop_expired(&members.items[i], now);
        if (has_value(&members.items[i]))
            members.items[kept++] = members.items[i];
    }
    if (kept < members.count)
        zlog_warn("srpm: withdrew the values of %zu bundle member(s), not renewed by pathd",
                  members.count - kept);
    members.count = kept;
    srpm_flood_members();
}

size_t srpm_members_of(const struct interface *ifp, const struct srpm_member **first) {
    size_t count = 0;

    if (!srpm_engine_sees(ifp))
        return 0;
    for (size_t i = 0; i < members.count; i++) {
        if (members.items[i].bundle == (uint32_t)ifp->ifindex && count++ == 0)
            *first = &members.items[i];
    }
    return count;
}

void srpm_leave_out_members(const struct srpm_member *first, size_t count) {
    for (size_t i = 0; i < count; i++)
        members.items[first - members.items + i].is_left_out = true;
}
