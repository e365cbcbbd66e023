// A daemon's connection to the engine in pathd. It reconnects by itself and never blocks.
// The messages are defined in srpm-core/engine/src/frr/messages.rs and
// srpm-core/plan/src/reports.rs.
#pragma once

#include "common/json_fields.h"

// How long measured values outlive the engine that ordered them.
#define SRPM_HOLD_SECONDS 30

// All of these are called on the daemon's main thread.
struct srpm_client {
    // The tag of this daemon's report.
    const char *name;
    // Adds the daemon's whole state to the array `interfaces`. It is sent if it has changed.
    void (*report)(json_object *interfaces);
    // Writes the report's other members, as text: they can be too many to build as objects.
    void (*report_labels)(FILE *out);
    // Applies the engine's orders. They are complete, and replace all earlier ones.
    void (*follow_orders)(json_object *orders);
    void (*engine_lost)(void);
    // Called every second, connected or not.
    void (*tick)(void);
};

// To be called from the module's init. The client runs from the daemon's start to its end.
void srpm_client_register(const struct srpm_client *client);

// Sends the report without waiting for the next second.
void srpm_client_report_now(void);

// For lines other than the report. False while there is no engine, or a line is still being sent.
bool srpm_client_can_send(void);
// Takes `line`, which may be NULL, and keeps it in `last` if it differs. `last` must then stay as
// it is until the client can send again, or has lost the engine.
void srpm_client_send_if_new(char **last, char *line);
