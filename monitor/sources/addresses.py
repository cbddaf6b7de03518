"""Decides which URLs and addresses may be requested, and shows URLs without credentials."""

import ipaddress
from collections.abc import Sequence

from yarl import URL

from monitor.base.errors import StreamError

_MAX_URL_CHARS = 8000
_MAX_SHOWN_CHARS = 200
_SCHEME_ALIASES = {"icy": "http", "icyx": "http"}
_NAT64 = ipaddress.ip_network("64:ff9b::/96")


def web_url(text: str, base: URL | None = None) -> URL:
    """Parse an HTTP link. Any other raises StreamError, so that none can lead to a local file."""
    text = text.strip()
    try:
        if len(text) > _MAX_URL_CHARS:
            raise ValueError(text)
        # Signed links break if they are respelled, so one that is fit to send is sent as it is.
        is_sendable = text.isascii() and text.isprintable() and " " not in text
        url = URL(text, encoded=is_sendable)
        url = base.join(url) if base is not None else url
        if url.scheme in _SCHEME_ALIASES:
            url = url.with_scheme(_SCHEME_ALIASES[url.scheme])
        if url.scheme not in ("http", "https"):
            kind = f"is a {url.scheme[:20]}: link" if url.scheme else "has no http:// or https://"
            raise StreamError(f"the URL {kind}, and only http and https are followed")
        if not url.host or not url.port:
            raise ValueError(text)
        url.host.encode("idna")
        return url.with_fragment(None)
    except ValueError as error:
        raise StreamError("the URL is malformed") from error


def redacted_url(url: URL | str) -> str:
    """Return the URL without its user, password and query, any of which may be a credential."""
    try:
        url = URL(url)
        bare = str(url.origin()) + url.raw_path.partition(";")[0]
    except ValueError:
        return "(a malformed URL)"
    return bare[:_MAX_SHOWN_CHARS] + ("?…" if url.raw_query_string else "")


def is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def is_public(address: str) -> bool:
    ip = ipaddress.ip_address(address)
    if isinstance(ip, ipaddress.IPv6Address):
        translated = ipaddress.IPv4Address(ip.packed[-4:]) if ip in _NAT64 else None
        if ip.is_site_local:
            return False
        ip = ip.ipv4_mapped or ip.sixtofour or translated or ip
    return ip.is_global and not ip.is_multicast


def is_certainly_private(host: str) -> bool:
    """Return whether a host is private, as far as that shows without looking it up."""
    return (
        not is_public(host)
        if is_address(host)
        else host.rstrip(".").rpartition(".")[2] == "localhost"
    )


class AddressGuard:
    """Stops a public station's redirects and playlists from reaching private network addresses.

    A first link that is not trusted counts as having come from one.
    """

    def __init__(self, allows_private: bool, is_trusted: bool = True) -> None:
        self._allows_private, self._is_trusted = allows_private, is_trusted
        self._has_gone_public = not is_trusted

    def admit(self, host: str, addresses: Sequence[str]) -> list[str]:
        """Return the host's addresses that may be used, or raise StreamError if all are refused.

        A host without addresses counts as public.
        """
        public = [address for address in addresses if is_public(address)]
        if not self._has_gone_public or self._allows_private:
            self._has_gone_public = bool(public) or not addresses
            return list(addresses)
        if addresses and not public:
            origin = "a public server pointed" if self._is_trusted else "the station's URL leads"
            raise StreamError(
                f"{origin} to {host}, which is a private address; "
                "set allow_private_addresses if that is intended"
            )
        return public
