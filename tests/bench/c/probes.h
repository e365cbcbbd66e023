/* The probes that srpm sends by default, and sending them at a rate. */
#pragma once

#include <arpa/inet.h>
#include <err.h>
#include <linux/net_tstamp.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>

#define BATCH 64
#define CONTROL_BYTES 256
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

struct schedule {
    unsigned sessions, rate, tick_ms;
    uint64_t start, sent;
};

/* From the arguments SESSIONS RATE TICK_MS. It starts now. */
static inline struct schedule read_schedule(char **words) {
    return (struct schedule){atoi(words[0]), atoi(words[1]), atoi(words[2]), nanos(CLOCK_MONOTONIC),
                             0};
}

/* Waits until some are due, writes them, and says how many they are. */
static inline unsigned await_probes(struct schedule *it, struct probe probes[BATCH]) {
    unsigned count = await_batch(it->start, it->sent, it->rate, it->tick_ms);
    uint64_t wall = nanos(CLOCK_REALTIME);

    for (unsigned i = 0; i < count; i++)
        probes[i] = nth_probe(it->sent++, it->sessions, wall);
    return count;
}

/* As much as srpm asks for. */
static inline void enlarge_receive_buffer(int fd) {
    int bytes = 8 << 20;
    checked(setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes)), "SO_RCVBUFFORCE");
}

static inline int open_sender(void) {
    int fd = checked(socket(AF_INET, SOCK_DGRAM, 0), "socket"), ttl = 255, cs6 = 48 << 2;

    enlarge_receive_buffer(fd);
    checked(setsockopt(fd, IPPROTO_IP, IP_TTL, &ttl, sizeof(ttl)), "IP_TTL");
    checked(setsockopt(fd, IPPROTO_IP, IP_TOS, &cs6, sizeof(cs6)), "IP_TOS");
    return fd;
}

static inline void ask_for_timestamps(int fd) {
    int stamps = SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_TX_SOFTWARE |
                 SOF_TIMESTAMPING_RX_SOFTWARE | SOF_TIMESTAMPING_OPT_ID |
                 SOF_TIMESTAMPING_OPT_TSONLY;
    checked(setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPING, &stamps, sizeof(stamps)), "timestamps");
}

/* Empties one of the socket's two queues. */
static inline void drain(int fd, int flags, size_t control_length) {
    static struct probe replies[BATCH];
    static char controls[BATCH][CONTROL_BYTES];
    static struct iovec vectors[BATCH];
    static struct mmsghdr messages[BATCH];

    for (int count = BATCH; count == BATCH;) {
        for (int i = 0; i < BATCH; i++) {
            vectors[i] = (struct iovec){&replies[i], sizeof(replies[i])};
            messages[i].msg_hdr = (struct msghdr){.msg_iov = &vectors[i],
                                                  .msg_iovlen = 1,
                                                  .msg_control = controls[i],
                                                  .msg_controllen = control_length};
        }
        count = recvmmsg(fd, messages, BATCH, MSG_DONTWAIT | flags, NULL);
    }
}
