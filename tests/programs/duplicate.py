"""duplicate.py PORT PATH: asks 127.0.0.1 once, closes, and sends the request's packet again.

Prints the reply's status, and then what the duplicate got: 'reset' or 'accepted'.
"""

import socket
import struct
import sys

FIN, RST = 0x01, 0x04
PORT, PATH = int(sys.argv[1]), sys.argv[2]
ETH_P_ALL, LINK_BYTES, IP_BYTES = 3, 14, 20

tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_ALL))
tap.bind(("lo", 0))
tap.settimeout(30)


def next_segment(source_port: int) -> bytes:
    while True:
        frame, address = tap.recvfrom(65536)
        segment = frame[LINK_BYTES + IP_BYTES :]
        if address[2] == socket.PACKET_OUTGOING and segment[:2] == struct.pack("!H", source_port):
            return segment


def with_checksum(segment: bytes) -> bytes:
    """Loopback leaves the sum out."""
    pseudo = socket.inet_aton("127.0.0.1") * 2 + struct.pack("!HH", 6, len(segment))
    summed = pseudo + segment[:16] + segment[18:] + b"\0" * (len(segment) % 2)
    checksum = -int.from_bytes(summed, "big") % 0xFFFF
    return segment[:16] + struct.pack("!H", checksum) + segment[18:]


with socket.create_connection(("127.0.0.1", PORT), timeout=30) as client:
    own_port = client.getsockname()[1]
    request = f"GET {PATH} HTTP/1.1\r\nHost: a\r\n\r\n".encode()
    client.sendall(request)
    status = client.recv(4096).split()[1].decode()
while not (original := next_segment(own_port)).endswith(request):
    pass
while not next_segment(own_port)[13] & FIN:
    pass
next_segment(PORT)  # The acknowledgement of that FIN ends the connection.
with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_TCP) as raw:
    raw.sendto(with_checksum(original), ("127.0.0.1", 0))
print(status, "reset" if next_segment(PORT)[13] & RST else "accepted")
