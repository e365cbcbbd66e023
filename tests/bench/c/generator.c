/* Sends probes from a packet socket until it is killed. */

#include "frames.h"

#define OPENING_RATE 10000

int main(int argc, char **argv) {
    static _Alignas(8) uint8_t frames[BATCH][MOST_HEADERS + sizeof(struct probe)];
    static struct iovec vectors[BATCH];
    static struct mmsghdr messages[BATCH];

    if (argc != 5)
        errx(2, "usage: generator INTERFACE HEADERS SESSIONS RATE");
    int fd = open_on(argv[1]), on = 1;
    size_t headers = strlen(argv[2]) / 2;
    unsigned sessions = atoi(argv[3]), rate = atoi(argv[4]);

    checked(setsockopt(fd, SOL_PACKET, PACKET_QDISC_BYPASS, &on, sizeof(on)), "setsockopt");
    for (int i = 0; i < BATCH; i++) {
        read_headers(argv[2], frames[i]);
        vectors[i] = (struct iovec){frames[i], headers + sizeof(struct probe)};
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &vectors[i], .msg_iovlen = 1};
    }
    for (uint64_t start = nanos(CLOCK_MONOTONIC), sent = 0, first = 0;;) {
        /* Sessions begin one by one, as real ones do. */
        if (!first && sent >= sessions) {
            first = sent;
            start = nanos(CLOCK_MONOTONIC);
        }
        unsigned count = await_batch(start, sent - first, first ? rate : OPENING_RATE, 1);
        uint64_t wall = nanos(CLOCK_REALTIME);
        for (unsigned i = 0; i < count; i++) {
            *(struct probe *)(frames[i] + headers) = nth_probe(sent + i, sessions, wall);
            set_checksum(frames[i] + headers - sizeof(struct udphdr));
        }
        sent += checked(sendmmsg(fd, messages, count, 0), "sendmmsg");
    }
}
