// The engine's Unix sockets, which lie beside FRR's vty sockets.
#pragma once

#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <errno.h>
#include <unistd.h>

#define SRPM_CONSOLE_SOCKET "srpm.sock"
#define SRPM_GRPC_SOCKET "srpm-grpc.sock"
#define SRPM_MODULE_SOCKET "srpm-modules.sock"

// Returns a non-blocking connection to the socket `name` in `folder`, or -1 with errno set.
static inline int srpm_connect(const char *folder, const char *name) {
    struct sockaddr_un address;

    address.sun_family = AF_UNIX;
    if (snprintf(address.sun_path, sizeof(address.sun_path), "%s/%s", folder, name) >=
        (int)sizeof(address.sun_path)) {
        errno = ENAMETOOLONG;
        return -1;
    }

    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0) {
        int cause = errno;
        close(fd);
        errno = cause;
        return -1;
    }
    return fd;
}
