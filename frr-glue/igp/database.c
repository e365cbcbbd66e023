#include "igp/database.h"

#include "common/engine_client.h"
#include "igp/sent_records.h"

#include "lib/monotime.h"

// A line takes records until it has this much, so that the daemon is never held up for long.
#define MAX_RECORD_BYTES (256u << 10)
// Lets a burst of changes become one line.
#define GATHER_MS 5
// After a look at the databases, the daemon is left alone for so many times as long as it took.
#define REST_FACTOR 9

static const char *line_key;
static frr_event_loop *loop;
static frr_event *timer;
static bool is_wanted;
static struct timeval last_look;
static int64_t last_look_us;
// The last line that was sent.
static char *last_line;

// The line that is being written.
static struct report {
    FILE *out;
    size_t record_bytes;
    // How many databases it has so far, which is also the place of the current one.
    size_t databases;
    bool has_item;
    bool is_database_truncated;
    bool has_more;
} report;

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

bool srpm_start_record(struct srpm_bytes id, uint32_t sequence, uint16_t checksum) {
    uint64_t version = (uint64_t)sequence << 16 | checksum;

    if (!srpm_record_has_changed(report.databases, id, version))
        return false;
    if (report.record_bytes > MAX_RECORD_BYTES) {
        report.is_database_truncated = report.has_more = true;
        return false;
    }
    srpm_note_record_sent(report.databases, id, version);
    start_item();
    fputc('"', report.out);
    srpm_extend_record(id.data, id.length);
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

static void add_removed(struct srpm_bytes id) {
    start_item();
    fputc('"', report.out);
    write_hex(id.data, id.length);
    fputc('"', report.out);
}

void srpm_add_database(const struct srpm_database *database) {
    fprintf(report.out, "%s{\"scope\":%s,\"trafficEngineering\":%s", report.databases ? "," : "",
            database->scope, database->traffic_engineering ? "true" : "false");
    report.is_database_truncated = false;
    write_id("router", database->router);

    start_list("records");
    database->add_records(database);
    fputc(']', report.out);

    start_list("removed");
    srpm_sweep_records(report.databases, add_removed);
    fputc(']', report.out);

    start_list("circuits");
    database->add_circuits(database);
    fprintf(report.out, "],\"truncated\":%s}", report.is_database_truncated ? "true" : "false");
    report.databases++;
}

// Returns a line to be freed, or NULL for lack of memory.
static char *compose_line(void) {
    char *line = NULL;
    size_t length;

    report = (struct report){.out = open_memstream(&line, &length)};
    if (!report.out)
        return NULL;
    fprintf(report.out, "{\"%s\":[", line_key);
    srpm_find_databases();
    fputs("]}\n", report.out);
    fclose(report.out);
    srpm_forget_databases_from(report.databases);
    return line;
}

static void report_changes(frr_event *event) {
    if (!srpm_client_can_send()) {
        srpm_databases_may_have_changed();
        return;
    }
    monotime(&last_look);
    char *line = compose_line();
    last_look_us = monotime_since(&last_look, NULL);
    if (report.has_more)
        srpm_databases_may_have_changed();
    srpm_client_send_if_new(&last_line, line);
}

void srpm_databases_may_have_changed(void) {
    if (!is_wanted || timer)
        return;
    int64_t rest_us = (REST_FACTOR + 1) * last_look_us - monotime_since(&last_look, NULL);
    event_add_timer_msec(loop, report_changes, NULL, MAX(GATHER_MS, rest_us / 1000), &timer);
}

// An engine of release 0.1.0 would not understand the line.
void srpm_databases_follow_orders(json_object *orders) {
    if (is_wanted || !srpm_json_is_true(orders, "takesDatabaseChanges"))
        return;
    is_wanted = true;
    srpm_databases_may_have_changed();
}

void srpm_databases_forget(void) {
    is_wanted = false;
    event_cancel(&timer);
    srpm_forget_databases_from(0);
    free(last_line);
    last_line = NULL;
}

static int start(frr_event_loop *daemon_loop) {
    loop = daemon_loop;
    srpm_watch_databases();
    return 0;
}

static int stop(void) {
    srpm_databases_forget();
    return 0;
}

void srpm_databases_init(const char *key) {
    line_key = key;
    hook_register(frr_late_init, start);
    hook_register(frr_fini, stop);
}
