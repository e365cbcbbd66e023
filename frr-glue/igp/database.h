// Reports the IGP's databases: all records to a new engine, and from then on those that change.
// The engine reads the LSPs and LSAs: srpm-core/topology/src/database.rs is the other end.
#pragma once

#include "common/json_fields.h"

// An LSA's type, ID and advertising router. An LSP's ID is shorter.
#define SRPM_MAX_RECORD_ID 9

struct srpm_bytes {
    const void *data;
    size_t length;
};

// One IS-IS level or OSPF area.
struct srpm_database {
    // As JSON.
    const char *scope;
    struct srpm_bytes router;
    bool traffic_engineering;
    // The context of the two callbacks below.
    void *area;
    int level;
    void (*add_records)(const struct srpm_database *database);
    void (*add_circuits)(const struct srpm_database *database);
};

// A link of this router. An address may be NULL.
struct srpm_circuit {
    ifindex_t index;
    // The neighbour or the pseudonode, as BGP-LS names it.
    struct srpm_bytes to;
    uint32_t metric;
    const struct in_addr *local_v4, *remote_v4;
    const struct in6_addr *local_v6, *remote_v6;
};

// `key` names the line of JSON.
void srpm_databases_init(const char *key);
void srpm_databases_follow_orders(json_object *orders);
// The next engine knows nothing.
void srpm_databases_forget(void);
// Looks for changes in a moment. It is cheap, and safe to call in the middle of a change.
void srpm_databases_may_have_changed(void);

// Each daemon's module defines these. The first has the daemon call the function above when it can,
// and the second calls `srpm_add_database` for each database.
void srpm_watch_databases(void);
void srpm_find_databases(void);

void srpm_add_database(const struct srpm_database *database);
// To be called for every record. If it returns true, the rest of the record is to follow its ID.
bool srpm_start_record(struct srpm_bytes id, uint32_t sequence, uint16_t checksum);
void srpm_extend_record(const void *data, size_t length);
void srpm_end_record(void);
void srpm_add_circuit(const struct srpm_circuit *circuit);
