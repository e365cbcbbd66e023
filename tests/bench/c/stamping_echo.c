/*
 * Asks of the kernel what a STAMP reflector must, and does nothing else, until it is killed. It
 * learns each datagram's time, destination, TTL and TOS, returns it at once from the address that
 * it went to, and reads when it left.
 */

#include "probes.h"

static void reflect(int fd, const struct msghdr *request, size_t length) {
    struct iovec vector = {request->msg_iov->iov_base, length};
    struct msghdr reply = *request;
    struct cmsghdr *part = CMSG_FIRSTHDR(&reply);

    while (part && (part->cmsg_level != IPPROTO_IP || part->cmsg_type != IP_PKTINFO))
        part = CMSG_NXTHDR(&reply, part);
    if (!part)
        errx(1, "a datagram has no destination");
    reply.msg_iov = &vector;
    reply.msg_control = part;
    reply.msg_controllen = part->cmsg_len;
    checked(sendmsg(fd, &reply, 0), "sendmsg");
}

int main(void) {
    static struct probe payloads[BATCH];
    static _Alignas(8) char controls[BATCH][CONTROL_BYTES];
    static struct sockaddr_in sources[BATCH];
    static struct iovec vectors[BATCH];
    static struct mmsghdr messages[BATCH];
    struct sockaddr_in local = {.sin_family = AF_INET, .sin_port = htons(STAMP_PORT)};
    int fd = open_sender(), on = 1, wanted[] = {IP_PKTINFO, IP_RECVTTL, IP_RECVTOS};

    ask_for_timestamps(fd);
    for (size_t i = 0; i < sizeof(wanted) / sizeof(*wanted); i++)
        checked(setsockopt(fd, IPPROTO_IP, wanted[i], &on, sizeof(on)), "setsockopt");
    checked(bind(fd, (struct sockaddr *)&local, sizeof(local)), "bind");
    for (int count = BATCH;;) {
        for (int i = 0; i < count; i++) {
            vectors[i] = (struct iovec){&payloads[i], sizeof(payloads[i])};
            messages[i].msg_hdr = (struct msghdr){.msg_name = &sources[i],
                                                  .msg_namelen = sizeof(sources[i]),
                                                  .msg_iov = &vectors[i],
                                                  .msg_iovlen = 1,
                                                  .msg_control = controls[i],
                                                  .msg_controllen = CONTROL_BYTES};
        }
        count = checked(recvmmsg(fd, messages, BATCH, MSG_WAITFORONE, NULL), "recvmmsg");
        for (int i = 0; i < count; i++)
            reflect(fd, &messages[i].msg_hdr, messages[i].msg_len);
        drain(fd, MSG_ERRQUEUE, CONTROL_BYTES);
    }
}
