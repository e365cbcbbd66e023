#include "common/engine_client.h"

#include "common/module.h"
#include "common/sockets.h"

#include "lib/memory.h"
#include "lib/network.h"

DEFINE_MTYPE_STATIC(LIB, SRPM_LINE, "srpm message");

// The longest line of a message. The engine has the same limit.
#define MAX_LINE (8u << 20)
#define READ_SIZE (64u << 10)

static const struct srpm_client *client;
static frr_event_loop *loop;
static frr_event *timer;

static struct connection {
    int fd;
    frr_event *readable;
    frr_event *writable;
    frr_event *early_report;
    // The start of a line from the engine.
    char *input;
    size_t input_length;
    // The latest report.
    char *report;
    // The line that is being sent, and how much of it the socket has taken.
    const char *output;
    size_t output_length;
    size_t output_sent;
    bool is_report_overdue;
} engine = {.fd = -1};

static void disconnect(void) {
    event_cancel(&engine.readable);
    event_cancel(&engine.writable);
    event_cancel(&engine.early_report);
    if (engine.fd >= 0)
        close(engine.fd);
    XFREE(MTYPE_SRPM_LINE, engine.input);
    free(engine.report);
    engine = (struct connection){.fd = -1};
}

static void lose_engine(const char *cause) {
    zlog_notice("srpm: lost the engine in pathd: %s", cause);
    disconnect();
    client->engine_lost();
}

static bool follow_line(const char *line) {
    json_object *orders = json_tokener_parse(line);
    json_object *links = srpm_json_member(orders, "links");
    bool valid = json_object_is_type(links, json_type_array);

    if (valid)
        client->follow_orders(orders);
    json_object_put(orders);
    return valid;
}

// Follows the newest whole line of orders that ends in the last `fresh` bytes. Each line replaces
// all before it.
static bool follow_input(size_t fresh) {
    char *input_end = engine.input + engine.input_length;
    char *line_end = memrchr(input_end - fresh, '\n', fresh);
    if (!line_end)
        return true;

    *line_end = '\0';
    char *previous_end = strrchr(engine.input, '\n');
    bool valid = follow_line(previous_end ? previous_end + 1 : engine.input);

    engine.input_length = input_end - (line_end + 1);
    memmove(engine.input, line_end + 1, engine.input_length);
    return valid;
}

static void read_orders(frr_event *event) {
    event_add_read(loop, read_orders, NULL, engine.fd, &engine.readable);

    engine.input = XREALLOC(MTYPE_SRPM_LINE, engine.input, engine.input_length + READ_SIZE);
    ssize_t count = read(engine.fd, engine.input + engine.input_length, READ_SIZE);
    if (count < 0 && ERRNO_IO_RETRY(errno))
        return;
    if (count <= 0) {
        lose_engine(count == 0 ? "it closed the connection" : safe_strerror(errno));
        return;
    }

    engine.input_length += count;
    if (!follow_input(count))
        lose_engine("its orders are malformed; is it from another srpm version?");
    else if (engine.input_length > MAX_LINE)
        lose_engine("its orders are too long");
}

static void write_output(frr_event *event) {
    ssize_t count = send(engine.fd, engine.output + engine.output_sent,
                         engine.output_length - engine.output_sent, MSG_NOSIGNAL);
    if (count < 0 && !ERRNO_IO_RETRY(errno)) {
        lose_engine(safe_strerror(errno));
        return;
    }

    engine.output_sent += MAX(count, 0);
    if (engine.output_sent < engine.output_length)
        event_add_write(loop, write_output, NULL, engine.fd, &engine.writable);
    else if (engine.is_report_overdue)
        srpm_client_report_now();
}

bool srpm_client_can_send(void) {
    return engine.fd >= 0 && !engine.writable;
}

void srpm_client_send_if_new(char **last, char *line) {
    if (!line || (*last && strcmp(*last, line) == 0)) {
        free(line);
        return;
    }
    free(*last);
    engine.output = *last = line;
    engine.output_length = strlen(line);
    engine.output_sent = 0;
    write_output(NULL);
}

// Returns a line to be freed, or NULL for lack of memory.
static char *compose_report(void) {
    char *line = NULL;
    size_t length;
    FILE *out = open_memstream(&line, &length);
    if (!out)
        return NULL;

    json_object *interfaces = json_object_new_array();
    client->report(interfaces);
    fprintf(out, "{\"%s\":{\"interfaces\":%s,", client->name,
            json_object_to_json_string_ext(interfaces, JSON_C_TO_STRING_PLAIN));
    json_object_put(interfaces);
    client->report_labels(out);
    fputs("}}\n", out);
    fclose(out);
    return line;
}

static void report_changes(frr_event *event) {
    engine.is_report_overdue = engine.writable != NULL;
    if (srpm_client_can_send())
        srpm_client_send_if_new(&engine.report, compose_report());
}

void srpm_client_report_now(void) {
    event_add_event(loop, report_changes, NULL, 0, &engine.early_report);
}

static void try_to_connect(void) {
    engine.fd = srpm_connect(srpm_run_dir(), SRPM_MODULE_SOCKET);
    if (engine.fd < 0)
        return;
    zlog_info("srpm: connected to the engine in pathd");
    event_add_read(loop, read_orders, NULL, engine.fd, &engine.readable);
}

static void tick(frr_event *event) {
    event_add_timer(loop, tick, NULL, 1, &timer);
    client->tick();

    if (engine.fd < 0)
        try_to_connect();
    report_changes(NULL);
}

static int start(frr_event_loop *daemon_loop) {
    loop = daemon_loop;
    event_add_timer(loop, tick, NULL, 0, &timer);
    return 0;
}

static int stop(void) {
    event_cancel(&timer);
    disconnect();
    return 0;
}

void srpm_client_register(const struct srpm_client *daemon_client) {
    client = daemon_client;
    hook_register(frr_late_init, start);
    // zebra runs its event loop while it takes its interfaces apart; the others skip this hook.
    hook_register(frr_early_fini, stop);
    hook_register(frr_fini, stop);
}
