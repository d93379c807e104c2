"""A client for a line with framing = "receipts".

Usage: python3 receipts_client.py HOST PORT [MESSAGE ...]

Sends each MESSAGE to the station and reports its fate on standard error.
Writes what the station sends to standard output, until the connection ends.
"""

import os
import socket
import struct
import sys
from collections.abc import Iterator

HEADER = struct.Struct(">cBH")  # kind, flags, length
ENDS_IN_ETX = 1


def send(link: socket.socket, kind: bytes, payload: bytes = b"") -> None:
    link.sendall(HEADER.pack(kind, 0, len(payload)) + payload)


def frames(link: socket.socket) -> Iterator[tuple[bytes, int, bytes]]:
    with link.makefile("rb") as stream:
        while header := stream.read(HEADER.size):
            kind, flags, length = HEADER.unpack(header)
            payload = stream.read(length)
            if len(payload) < length:
                raise ConnectionError("the connection ended inside a frame")
            yield kind, flags, payload


def store(block: bytes, is_last: bool) -> None:
    """Put your database commit here: the station is told once this returns."""
    sys.stdout.buffer.write(block + (b"\n" if is_last else b""))
    sys.stdout.buffer.flush()


def converse(link: socket.socket, waiting: list[str]) -> None:
    """Keeps one message in flight, and takes each off `waiting` at its receipt."""
    if waiting:
        send(link, b"D", os.fsencode(waiting[0]))
    for kind, flags, payload in frames(link):
        if kind == b"D":
            store(payload, bool(flags & ENDS_IN_ETX))
            send(link, b"A")
        elif kind in (b"A", b"N"):
            fate = "delivered" if kind == b"A" else f"failed: {payload.decode()}"
            print(f"{waiting.pop(0)}: {fate}", file=sys.stderr)
            if waiting:
                send(link, b"D", os.fsencode(waiting[0]))


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    host, port, *waiting = sys.argv[1:]
    try:
        with socket.create_connection((host, int(port))) as link:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            converse(link, waiting)
    except OSError as error:
        sys.exit(f"{error}; without a receipt: {waiting}")
    if waiting:
        sys.exit(f"the connection closed; without a receipt: {waiting}")


if __name__ == "__main__":
    main()
