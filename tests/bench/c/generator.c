/* Sends probes from a packet socket until it is killed. HEADERS is hex, and ends with IPv4 and UDP.
 */

#include "probes.h"

#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <string.h>

#define MOST_HEADERS 128
#define ADDRESSES_LENGTH 8
#define OPENING_RATE 10000

/* IPv4's addresses come just before the UDP header, so the rest of the pseudo-header is added. */
static void set_checksum(uint8_t *udp) {
    const size_t length = sizeof(struct udphdr) + sizeof(struct probe);
    uint16_t *checksum = &((struct udphdr *)udp)->check;
    const uint16_t *words = (const uint16_t *)(udp - ADDRESSES_LENGTH);
    uint32_t sum = htons(IPPROTO_UDP) + htons(length);

    *checksum = 0;
    for (size_t i = 0; i < (ADDRESSES_LENGTH + length) / 2; i++)
        sum += words[i];
    while (sum >> 16)
        sum = (sum & 0xFFFF) + (sum >> 16);
    *checksum = (uint16_t)~sum ?: 0xFFFF;
}

static int open_on(const char *interface) {
    int fd = checked(socket(AF_PACKET, SOCK_RAW, 0), "socket"), on = 1;
    struct sockaddr_ll link = {.sll_family = AF_PACKET, .sll_ifindex = if_nametoindex(interface)};

    checked(bind(fd, (struct sockaddr *)&link, sizeof(link)), "bind");
    checked(setsockopt(fd, SOL_PACKET, PACKET_QDISC_BYPASS, &on, sizeof(on)), "setsockopt");
    return fd;
}

int main(int argc, char **argv) {
    static _Alignas(8) uint8_t frames[BATCH][MOST_HEADERS + sizeof(struct probe)];
    static struct iovec vectors[BATCH];
    static struct mmsghdr messages[BATCH];

    if (argc != 5 || strlen(argv[2]) > 2 * MOST_HEADERS)
        errx(2, "usage: generator INTERFACE HEADERS SESSIONS RATE");
    int fd = open_on(argv[1]);
    size_t headers = strlen(argv[2]) / 2;
    unsigned sessions = atoi(argv[3]), rate = atoi(argv[4]);

    for (int i = 0; i < BATCH; i++) {
        for (size_t byte = 0; byte < headers; byte++)
            sscanf(argv[2] + 2 * byte, "%2hhx", &frames[i][byte]);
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
