/* Returns each datagram as it came, in batches, until it is killed. */

#include "requests.h"

int main(void) {
    int fd = checked(socket(AF_INET, SOCK_DGRAM, 0), "socket");

    enlarge_receive_buffer(fd);
    bind_to_stamp_port(fd);
    for (;;)
        checked(sendmmsg(fd, requests, await_requests(fd, 0), 0), "sendmmsg");
}
