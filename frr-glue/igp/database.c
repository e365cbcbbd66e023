#include "igp/database.h"

// Each byte takes two hex digits, and the Prefix SIDs must fit in the same line to the engine.
#define MAX_RECORD_BYTES (1500u << 10)
// For a record's quotes and comma.
#define RECORD_OVERHEAD 2

static bool is_wanted;

// The report that is being written.
static struct report {
    FILE *out;
    size_t record_bytes;
    bool has_database;
    bool has_item;
    bool truncated;
} report;

void srpm_database_follow_orders(json_object *orders) {
    is_wanted = srpm_json_is_true(orders, "wantsDatabases");
}

static void write_hex(const void *data, size_t length) {
    static const char digits[] = "0123456789abcdef";
    const uint8_t *bytes = data;

    for (size_t i = 0; i < length; i++) {
        putc_unlocked(digits[bytes[i] >> 4], report.out);
        putc_unlocked(digits[bytes[i] & 0xf], report.out);
    }
}

static void start_list(const char *key) {
    fprintf(report.out, ",\"%s\":[", key);
    report.has_item = false;
}

static void start_item(void) {
    if (report.has_item)
        fputc(',', report.out);
    report.has_item = true;
}

bool srpm_start_record(size_t length) {
    if (report.record_bytes + length > MAX_RECORD_BYTES) {
        report.truncated = true;
        return false;
    }
    report.record_bytes += RECORD_OVERHEAD;
    start_item();
    fputc('"', report.out);
    return true;
}

void srpm_extend_record(const void *data, size_t length) {
    report.record_bytes += length;
    write_hex(data, length);
}

void srpm_end_record(void) {
    fputc('"', report.out);
}

static void write_address(const char *key, int family, const void *address) {
    char text[INET6_ADDRSTRLEN];

    if (address && inet_ntop(family, address, text, sizeof(text)))
        fprintf(report.out, ",\"%s\":\"%s\"", key, text);
}

static void write_id(const char *key, struct srpm_bytes id) {
    fprintf(report.out, ",\"%s\":\"", key);
    write_hex(id.data, id.length);
    fputc('"', report.out);
}

void srpm_add_circuit(const struct srpm_circuit *circuit) {
    start_item();
    fprintf(report.out, "{\"index\":%u,\"metric\":%u", (unsigned)circuit->index, circuit->metric);
    write_id("to", circuit->to);
    write_address("localV4", AF_INET, circuit->local_v4);
    write_address("remoteV4", AF_INET, circuit->remote_v4);
    write_address("localV6", AF_INET6, circuit->local_v6);
    write_address("remoteV6", AF_INET6, circuit->remote_v6);
    fputc('}', report.out);
}

void srpm_add_database(const struct srpm_database *database) {
    fprintf(report.out, "%s{\"scope\":%s,\"trafficEngineering\":%s", report.has_database ? "," : "",
            database->scope, database->traffic_engineering ? "true" : "false");
    report.has_database = true;
    report.truncated = false;
    write_id("router", database->router);

    start_list("records");
    database->add_records(database, true);
    if (database->traffic_engineering)
        database->add_records(database, false);
    fputc(']', report.out);

    start_list("circuits");
    database->add_circuits(database);
    fprintf(report.out, "],\"truncated\":%s}", report.truncated ? "true" : "false");
}

void srpm_report_databases(FILE *out) {
    if (!is_wanted)
        return;
    report = (struct report){.out = out};
    fputs(",\"databases\":[", out);
    srpm_find_databases();
    fputc(']', out);
}
