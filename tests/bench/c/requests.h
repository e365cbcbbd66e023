/* What the echoes share: their port, and reading its datagrams in batches. */
#pragma once

#include "probes.h"

static struct mmsghdr requests[BATCH];

static inline void bind_to_stamp_port(int fd) {
    struct sockaddr_in local = {.sin_family = AF_INET, .sin_port = htons(STAMP_PORT)};
    checked(bind(fd, (struct sockaddr *)&local, sizeof(local)), "bind");
}

/* Waits for at least one, and says how many `requests` now holds. */
static inline int await_requests(int fd, size_t control_length) {
    static char payloads[BATCH][2048];
    static _Alignas(8) char controls[BATCH][CONTROL_BYTES];
    static struct sockaddr_in sources[BATCH];
    static struct iovec vectors[BATCH];
    static int count = BATCH;

    for (int i = 0; i < count; i++) {
        vectors[i] = (struct iovec){payloads[i], sizeof(payloads[i])};
        requests[i].msg_hdr = (struct msghdr){.msg_name = &sources[i],
                                              .msg_namelen = sizeof(sources[i]),
                                              .msg_iov = &vectors[i],
                                              .msg_iovlen = 1,
                                              .msg_control = controls[i],
                                              .msg_controllen = control_length};
    }
    count = checked(recvmmsg(fd, requests, BATCH, MSG_WAITFORONE, NULL), "recvmmsg");
    for (int i = 0; i < count; i++)
        vectors[i].iov_len = requests[i].msg_len;
    return count;
}
