/* The probes that srpm sends by default, and sending them at a rate. */
#pragma once

#include <arpa/inet.h>
#include <err.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>

#define BATCH 64
#define STAMP_PORT 862
#define NANOS_PER_SECOND 1000000000ull
#define SECONDS_FROM_1900_TO_1970 2208988800u

/* RFC 8762 section 4.2.1, with an empty Follow-Up Telemetry TLV (RFC 8972 section 4.7). */
struct probe {
    uint32_t sequence, seconds, fraction;
    uint16_t error_estimate, ssid;
    uint8_t zeros[28];
    uint8_t tlv_flags, tlv_type;
    uint16_t tlv_length;
    uint8_t telemetry[16];
} __attribute__((packed));

static inline int checked(int result, const char *what) {
    if (result < 0)
        err(1, "%s", what);
    return result;
}

static inline uint64_t nanos(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * NANOS_PER_SECOND + now.tv_nsec;
}

/* The sessions take turns. */
static inline struct probe nth_probe(uint64_t nth, unsigned sessions, uint64_t wall) {
    return (struct probe){
        .sequence = htonl(nth / sessions),
        .seconds = htonl(wall / NANOS_PER_SECOND + SECONDS_FROM_1900_TO_1970),
        .fraction = htonl((wall % NANOS_PER_SECOND << 32) / NANOS_PER_SECOND),
        .error_estimate = htons(1),
        .ssid = htons(nth % sessions + 1),
        .tlv_flags = 0x80,
        .tlv_type = 7,
        .tlv_length = htons(16),
    };
}

/* Sleeps to the next whole tick if no probe is due. A rate of zero is no limit. */
static inline unsigned await_batch(uint64_t start, uint64_t sent, uint64_t rate, unsigned tick_ms) {
    if (!rate)
        return BATCH;
    for (;;) {
        uint64_t millis = (nanos(CLOCK_MONOTONIC) - start) / 1000000 / tick_ms * tick_ms;
        uint64_t due = millis * rate / 1000 - sent;
        if (due)
            return due < BATCH ? due : BATCH;
        uint64_t next = start + (millis + tick_ms) * 1000000;
        struct timespec until = {next / NANOS_PER_SECOND, next % NANOS_PER_SECOND};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
    }
}

/* As much as srpm asks for. */
static inline void enlarge_receive_buffer(int fd) {
    int bytes = 8 << 20;
    checked(setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes)), "SO_RCVBUFFORCE");
}
