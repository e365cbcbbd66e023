// Reports the IGP's database for BGP-LS, while the engine asks for it. The engine reads the LSPs
// and LSAs: igp-export/src/bgp_ls/topology/database.rs is the other end.
#pragma once

#include "common/json_fields.h"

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
    // Adds this router's records, or those of the others.
    void (*add_records)(const struct srpm_database *database, bool own);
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

void srpm_database_follow_orders(json_object *orders);
// Writes a comma and the member `databases`, or nothing.
void srpm_report_databases(FILE *out);

// Each daemon's module defines this. It calls `srpm_add_database` for each.
void srpm_find_databases(void);

void srpm_add_database(const struct srpm_database *database);
// False if the report has no room for a record of up to `length` bytes.
bool srpm_start_record(size_t length);
void srpm_extend_record(const void *data, size_t length);
void srpm_end_record(void);
void srpm_add_circuit(const struct srpm_circuit *circuit);
