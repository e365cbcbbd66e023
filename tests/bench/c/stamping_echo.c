/*
 * Asks of the kernel what a STAMP reflector must, and does nothing else, until it is killed. It
 * learns each datagram's time, destination, TTL and TOS, returns it at once from the address that
 * it went to, and reads when it left.
 */

#include "requests.h"

static void reflect(int fd, struct msghdr reply) {
    struct cmsghdr *part = CMSG_FIRSTHDR(&reply);

    while (part && (part->cmsg_level != IPPROTO_IP || part->cmsg_type != IP_PKTINFO))
        part = CMSG_NXTHDR(&reply, part);
    if (!part)
        errx(1, "a datagram has no destination");
    reply.msg_control = part;
    reply.msg_controllen = part->cmsg_len;
    checked(sendmsg(fd, &reply, 0), "sendmsg");
}

int main(void) {
    int fd = open_sender(), on = 1, wanted[] = {IP_PKTINFO, IP_RECVTTL, IP_RECVTOS};

    ask_for_timestamps(fd);
    for (size_t i = 0; i < sizeof(wanted) / sizeof(*wanted); i++)
        checked(setsockopt(fd, IPPROTO_IP, wanted[i], &on, sizeof(on)), "setsockopt");
    bind_to_stamp_port(fd);
    for (;;) {
        for (int i = 0, count = await_requests(fd, CONTROL_BYTES); i < count; i++)
            reflect(fd, requests[i].msg_hdr);
        drain(fd, MSG_ERRQUEUE, CONTROL_BYTES);
    }
}
