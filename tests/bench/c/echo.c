/* Returns each datagram as it came, in batches, until it is killed. */

#include "probes.h"

int main(void) {
    static char payloads[BATCH][2048];
    static struct sockaddr_in sources[BATCH];
    static struct iovec vectors[BATCH];
    static struct mmsghdr messages[BATCH];
    struct sockaddr_in local = {.sin_family = AF_INET, .sin_port = htons(STAMP_PORT)};
    int fd = checked(socket(AF_INET, SOCK_DGRAM, 0), "socket");

    enlarge_receive_buffer(fd);
    checked(bind(fd, (struct sockaddr *)&local, sizeof(local)), "bind");
    for (int count = BATCH;;) {
        for (int i = 0; i < count; i++) {
            vectors[i] = (struct iovec){payloads[i], sizeof(payloads[i])};
            messages[i].msg_hdr = (struct msghdr){.msg_name = &sources[i],
                                                  .msg_namelen = sizeof(sources[i]),
                                                  .msg_iov = &vectors[i],
                                                  .msg_iovlen = 1};
        }
        count = checked(recvmmsg(fd, messages, BATCH, MSG_WAITFORONE, NULL), "recvmmsg");
        for (int i = 0; i < count; i++)
            vectors[i].iov_len = messages[i].msg_len;
        checked(sendmmsg(fd, messages, count, 0), "sendmmsg");
    }
}
