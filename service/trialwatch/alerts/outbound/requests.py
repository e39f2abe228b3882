"""One HTTP POST, to a checked address and within a deadline. A redirect is not followed."""

import asyncio
import logging
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from ipaddress import ip_address

import httpx2

from trialwatch.alerts.outbound import certificates
from trialwatch.alerts.outbound.addresses import Address, check_target

# These log each request's URL, which is often a secret, and so how many were sent.
for _library in ("httpx2", "httpcore2"):
    logging.getLogger(_library).setLevel(logging.WARNING)


class UnreachableError(Exception):
    """A request got no usable response.

    The text goes on from a subject such as "The webhook", and holds no address.
    """


class NoAnswerError(UnreachableError):
    """The server did not answer before the deadline."""


class UntrustedCertificateError(UnreachableError):
    """The server's TLS certificate is not trusted."""


@dataclass(frozen=True)
class HttpResponse:
    """The status, headers and body of a response."""

    status: int
    headers: Mapping[str, str]
    body: bytes


@dataclass(frozen=True)
class HttpTarget:
    """A URL to post to, with the limits on doing so."""

    url: str
    allow: str  # the private hosts and networks that may be reached
    deadline_seconds: float
    most_bytes: int = 0  # of the answer's body; with 0 it is not read

    def post(self, headers: Mapping[str, str], body: bytes) -> HttpResponse:
        try:
            url = httpx2.URL(self.url)
            host = url.raw_host.decode()
            found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
        except (OSError, ValueError, httpx2.InvalidURL):
            raise UnreachableError("has a host name that does not resolve") from None
        addresses = list(dict.fromkeys(ip_address(entry[4][0]) for entry in found))
        check_target(url.scheme, host, addresses, self.allow)
        try:
            # httpx's own timeout is for each read, so a server that drips could hold us forever.
            posting = self._post(url, addresses, headers, body)
            return asyncio.run(asyncio.wait_for(posting, self.deadline_seconds))
        except TimeoutError:
            raise NoAnswerError("did not answer in time") from None
        except (httpx2.HTTPError, OSError) as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise UntrustedCertificateError("has a certificate that is not trusted") from None
            raise UnreachableError("could not be reached") from None

    async def _post(
        self, url: httpx2.URL, addresses: list[Address], headers: Mapping[str, str], body: bytes
    ) -> HttpResponse:
        """Connect to an address that was checked, not to whatever the name resolves to next."""
        connect = httpx2.Timeout(None, connect=self.deadline_seconds / len(addresses))
        trusted = certificates.context_for("http")
        async with httpx2.AsyncClient(trust_env=False, timeout=connect, verify=trusted) as client:
            for address in addresses:
                request = client.build_request(
                    "POST",
                    url.copy_with(host=str(address)),
                    headers={**headers, "host": url.netloc.decode(), "accept-encoding": "identity"},
                    content=body,
                    extensions={"sni_hostname": url.raw_host.decode()},
                )
                try:
                    return await self._read(await client.send(request, stream=True))
                except (httpx2.ConnectError, httpx2.ConnectTimeout):
                    if address == addresses[-1]:
                        raise
        raise UnreachableError("could not be reached")

    async def _read(self, response: httpx2.Response) -> HttpResponse:
        body = bytearray()
        if self.most_bytes:
            async for piece in response.aiter_raw():
                body += piece
                if len(body) > self.most_bytes:
                    raise UnreachableError("gave an answer that is too large")
        await response.aclose()
        return HttpResponse(response.status_code, response.headers, bytes(body))
