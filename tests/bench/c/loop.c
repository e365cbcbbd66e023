/*
 * Sends the probes that are due each tick and reads the replies that have come, in batches,
 * until it is killed. It keeps no results, and takes kernel timestamps only if it is told to.
 */

#include "probes.h"

#include <string.h>

int main(int argc, char **argv) {
    static struct probe probes[BATCH];
    static struct iovec vectors[BATCH];
    static struct mmsghdr outgoing[BATCH];
    struct sockaddr_in far = {.sin_family = AF_INET, .sin_port = htons(STAMP_PORT)};

    if (argc != 6 || !inet_aton(argv[1], &far.sin_addr))
        errx(2, "usage: loop ADDRESS SESSIONS RATE TICK_MS bare|timestamping");
    int fd = open_sender(), is_timestamping = !strcmp(argv[5], "timestamping");

    if (is_timestamping)
        ask_for_timestamps(fd);
    for (int i = 0; i < BATCH; i++) {
        vectors[i] = (struct iovec){&probes[i], sizeof(probes[i])};
        outgoing[i].msg_hdr = (struct msghdr){
            .msg_name = &far, .msg_namelen = sizeof(far), .msg_iov = &vectors[i], .msg_iovlen = 1};
    }
    for (struct schedule schedule = read_schedule(&argv[2]);;) {
        checked(sendmmsg(fd, outgoing, await_probes(&schedule, probes), 0), "sendmmsg");
        if (is_timestamping)
            drain(fd, MSG_ERRQUEUE, CONTROL_BYTES);
        drain(fd, 0, is_timestamping ? CONTROL_BYTES : 0);
    }
}
