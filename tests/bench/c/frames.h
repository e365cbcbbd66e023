/* Probes as whole frames. Their headers are given in hex, and end with IPv4 and UDP. */
#pragma once

#include "probes.h"

#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <string.h>

#define MOST_HEADERS 128
#define ADDRESSES_LENGTH 8

static inline size_t read_headers(const char *hex, uint8_t *frame) {
    size_t length = strlen(hex) / 2;

    if (length > MOST_HEADERS)
        errx(2, "the headers are too long");
    for (size_t byte = 0; byte < length; byte++)
        sscanf(hex + 2 * byte, "%2hhx", &frame[byte]);
    return length;
}

/* IPv4's addresses come just before the UDP header, so the rest of the pseudo-header is added. */
static inline void set_checksum(uint8_t *udp) {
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

static inline int open_on(const char *interface) {
    int fd = checked(socket(AF_PACKET, SOCK_RAW, 0), "socket");
    struct sockaddr_ll link = {.sll_family = AF_PACKET, .sll_ifindex = if_nametoindex(interface)};

    checked(bind(fd, (struct sockaddr *)&link, sizeof(link)), "bind");
    return fd;
}
