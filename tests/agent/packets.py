"""Captures. The kernel queues the frames, so nothing runs until they are collected."""

import socket
import struct

_ETH_P_ALL = 3
_SO_TIMESTAMP = 29
_SO_RCVBUFFORCE = 33
_SOL_PACKET = 263
_PACKET_STATISTICS = 6
_QUEUE_BYTES = 64 << 20


def start_capture(interface: str) -> int:
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    tap.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _QUEUE_BYTES)
    tap.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
    tap.bind((interface, _ETH_P_ALL))
    return tap.detach()


def collect(descriptor: int) -> bytes:
    """The frames that came since the last call, as pcap records."""
    records = bytearray()
    with socket.fromfd(descriptor, socket.AF_PACKET, socket.SOCK_RAW) as tap:
        _, dropped = struct.unpack("II", tap.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8))
        if dropped:
            raise OverflowError(f"the capture lost {dropped} frames; read it more often")
        while True:
            try:
                frame, [(_, _, stamp)], _, _ = tap.recvmsg(1 << 16, 64, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return bytes(records)
            seconds, microseconds = struct.unpack("ll", stamp)
            records += struct.pack("<IIII", seconds, microseconds, len(frame), len(frame)) + frame
