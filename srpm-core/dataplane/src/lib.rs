//! Linux: timestamped sockets, and the kernel's tables over netlink.
