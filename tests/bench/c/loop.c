/*
 * Sends the probes that are due each tick and reads the replies that have come, in batches,
 * until it is killed. It keeps no results, and takes kernel timestamps only if it is told to.
 */

#include "probes.h"

#include <linux/net_tstamp.h>
#include <string.h>

/* Empties one of the socket's two queues. */
static void drain(int fd, struct mmsghdr *messages, int flags, size_t control_length) {
    static char controls[BATCH][256];
    int count = BATCH;

    while (count == BATCH) {
        for (int i = 0; control_length && i < BATCH; i++) {
            messages[i].msg_hdr.msg_control = controls[i];
            messages[i].msg_hdr.msg_controllen = control_length;
        }
        count = recvmmsg(fd, messages, BATCH, MSG_DONTWAIT | flags, NULL);
    }
}

int main(int argc, char **argv) {
    static struct probe probes[BATCH], replies[BATCH];
    static struct iovec probe_vectors[BATCH], reply_vectors[BATCH];
    static struct mmsghdr outgoing[BATCH], incoming[BATCH];
    struct sockaddr_in far = {.sin_family = AF_INET, .sin_port = htons(STAMP_PORT)};

    if (argc != 6 || !inet_aton(argv[1], &far.sin_addr))
        errx(2, "usage: loop ADDRESS SESSIONS RATE TICK_MS bare|timestamping");
    unsigned sessions = atoi(argv[2]), rate = atoi(argv[3]), tick_ms = atoi(argv[4]);
    int fd = checked(socket(AF_INET, SOCK_DGRAM, 0), "socket"), ttl = 255, cs6 = 48 << 2;

    int stamps = SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_TX_SOFTWARE |
                 SOF_TIMESTAMPING_RX_SOFTWARE | SOF_TIMESTAMPING_OPT_ID |
                 SOF_TIMESTAMPING_OPT_TSONLY;
    int is_timestamping = !strcmp(argv[5], "timestamping");

    if (is_timestamping)
        checked(setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPING, &stamps, sizeof(stamps)), "timestamps");
    enlarge_receive_buffer(fd);
    checked(setsockopt(fd, IPPROTO_IP, IP_TTL, &ttl, sizeof(ttl)), "IP_TTL");
    checked(setsockopt(fd, IPPROTO_IP, IP_TOS, &cs6, sizeof(cs6)), "IP_TOS");
    for (int i = 0; i < BATCH; i++) {
        probe_vectors[i] = (struct iovec){&probes[i], sizeof(probes[i])};
        reply_vectors[i] = (struct iovec){&replies[i], sizeof(replies[i])};
        outgoing[i].msg_hdr = (struct msghdr){.msg_name = &far,
                                              .msg_namelen = sizeof(far),
                                              .msg_iov = &probe_vectors[i],
                                              .msg_iovlen = 1};
        incoming[i].msg_hdr = (struct msghdr){.msg_iov = &reply_vectors[i], .msg_iovlen = 1};
    }
    for (uint64_t start = nanos(CLOCK_MONOTONIC), sent = 0;;) {
        unsigned count = await_batch(start, sent, rate, tick_ms);
        uint64_t wall = nanos(CLOCK_REALTIME);
        for (unsigned i = 0; i < count; i++)
            probes[i] = nth_probe(sent + i, sessions, wall);
        sent += checked(sendmmsg(fd, outgoing, count, 0), "sendmmsg");
        if (is_timestamping)
            drain(fd, incoming, MSG_ERRQUEUE, 256);
        drain(fd, incoming, 0, is_timestamping ? 256 : 0);
    }
}
