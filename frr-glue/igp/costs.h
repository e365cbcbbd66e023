// The costs that the engine orders, in place of the interfaces' configured ones.
#pragma once

#include "common/json_fields.h"

#include "lib/if.h"

// The cost that drains a link in OSPF and OSPFv3.
#define SRPM_OSPF_DRAINED 0xffff
// An OSPF neighbour drops an LSA that follows the last within a second (RFC 2328 §13, step 5a).
#define SRPM_OSPF_GAP_US 1100000

// An interface on which a measured cost is wanted.
struct srpm_cost {
    struct interface *ifp;
    uint32_t wanted;
    // For the report. The daemon's `srpm_impose_cost` keeps them up to date.
    uint32_t configured;
    char refusal[160];
    const char *overruled;
    // The daemon's own, from `srpm_cost_state`.
    void *state;
};

// Each IGP's module defines these three.

// Makes the IGP use the wanted cost, if it does not. It is called after anything that may have
// undone that. False if it is too soon to flood another change.
bool srpm_impose_cost(struct srpm_cost *cost);
// Gives the interface its configured cost back. False if it is too soon, which it cannot be when
// the interface is being deleted.
bool srpm_restore_cost(struct srpm_cost *cost, bool is_deleted);
// Calls `srpm_add_timer` for each timer that stands between a new cost and the routes.
void srpm_find_timers(json_object *slow_timers);

// Adds the timer if it is longer than a second.
void srpm_add_timer(json_object *slow_timers, const char *name, unsigned millis, const char *fix);
// Memory of that size, which starts as zeros and lasts as long as `cost`.
void *srpm_cost_state(struct srpm_cost *cost, size_t size);
void srpm_for_each_cost(void (*visit)(struct srpm_cost *cost));

void srpm_costs_init(void);
void srpm_costs_follow_orders(json_object *orders);
// The engine has gone. Every cost stays until the next one has had time to order its own.
void srpm_costs_hold(void);
void srpm_costs_tick(void);
// NULL for an interface without a measured cost.
json_object *srpm_report_cost(const struct interface *ifp);
void srpm_report_slow_timers(FILE *out);
