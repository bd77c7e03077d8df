"""A bare HTTP/1.1 client for load on loopback. httpx takes longer than the server that it times."""

import asyncio
import json
import re
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

_LENGTH = re.compile(rb"content-length: (\d+)")


def request(method, path, body=b""):
    data = body if isinstance(body, bytes) else json.dumps(body).encode()
    head = f"{method} {path} HTTP/1.1\r\nHost: rnq\r\nContent-Type: application/json\r\n"
    return f"{head}Content-Length: {len(data)}\r\n\r\n".encode() + data


@asynccontextmanager
async def connection(server):
    """Yield `send(request) -> status` on one kept-alive connection."""
    reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(server.url).port)

    async def send(message):
        writer.write(message)
        head = await reader.readuntil(b"\r\n\r\n")
        await reader.readexactly(int(_LENGTH.search(head)[1]))
        return int(head[9:12])

    try:
        yield send
    finally:
        writer.close()


async def flood(server, exchanges, connections):
    """Send each (request, expected status) of the iterator, on several connections at once."""

    async def caller():
        async with connection(server) as send:
            for message, expected in exchanges:
                if (status := await send(message)) != expected:
                    raise SystemExit(f"{message[:40]!r} answered {status}, not {expected}")

    async with asyncio.timeout(300):
        await asyncio.gather(*(caller() for _ in range(connections)))
