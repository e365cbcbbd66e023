"""Frames seen on an interface, decoded by tshark on the host."""

import json
import os
import struct
import subprocess
import tempfile

from agent import packets
from lab.machine import Machine

_PCAP_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 16, 1)


class Capture:
    def __init__(self, machine: Machine, router: str, interface: str) -> None:
        self._machine = machine
        self._tap = machine.call(router, packets.start_capture, interface)
        descriptor, self.path = tempfile.mkstemp(".pcap", f"{router}-", machine.scratch)
        with open(descriptor, "wb") as pcap:
            pcap.write(_PCAP_HEADER)

    def decode(self, display_filter: str, *fields: str) -> list[dict[str, list[str]]]:
        """For each matching frame so far, every value of each field that it has."""
        self._collect()
        command = ["tshark", "-n", "-r", self.path, "-d", "udp.port==862,twamp.test"]
        command += ["-o", "udp.check_checksum:TRUE"]
        command += ["-Y", display_filter, "-T", "json", *(f"-e{field}" for field in fields)]
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode != 0:
            raise RuntimeError(f"tshark failed: {result.stderr}")
        return [frame["_source"]["layers"] for frame in json.loads(result.stdout)]

    def frames(self) -> list[bytes]:
        """The frames so far, undecoded (quick)."""
        self._collect()
        frames = []
        with open(self.path, "rb") as pcap:
            pcap.seek(len(_PCAP_HEADER))
            while record := pcap.read(16):
                frames.append(pcap.read(struct.unpack("<IIII", record)[2]))
        return frames

    def _collect(self) -> None:
        with open(self.path, "ab") as pcap:
            pcap.write(self._machine.call(None, packets.collect, self._tap))

    def close(self) -> None:
        self._machine.call(None, os.close, self._tap)
