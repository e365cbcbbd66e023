// The members of bundles, with the values that the engine has ordered for them.
#pragma once

#include "common/link_params.h"

#include "lib/json.h"

// Delay, min/max delay, variation and loss. Both IGPs number their sub-TLVs in this order.
#define SRPM_MEMBER_METRICS 4
#define SRPM_METRIC_MAX_LENGTH 8

// A sub-TLV's value, which is the same in RFC 8570 §4 and RFC 7471 §4. Of length 0 if absent.
struct srpm_member_metric {
    uint8_t length;
    uint8_t value[SRPM_METRIC_MAX_LENGTH];
    // 0 unless it was ordered by an engine that has since been lost.
    time_t held_until;
};

struct srpm_member {
    uint32_t bundle;
    uint32_t index;
    struct srpm_member_metric metrics[SRPM_MEMBER_METRICS];
    // The IGP had no room for it at the last tick.
    bool is_left_out;
};

void srpm_members_follow_orders(json_object *links);
void srpm_members_hold(void);
// To be called every second.
void srpm_members_tick(void);

// The members of `ifp` that have a value, in the order of their indexes. Returns how many.
size_t srpm_members_of(const struct interface *ifp, const struct srpm_member **first);
// For `srpm_flood_members`, to mark the members for which it has no room.
void srpm_leave_out_members(const struct srpm_member *first, size_t count);

// Each IGP's module defines this, to bring what it floods into line with the members.
void srpm_flood_members(void);
