"""Which schedulers a part may talk to, and with what certificate.

Whoever reaches a Dask port can run code on every worker, so all parts apply this one rule before they open a socket.
"""

import ipaddress
import ssl
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from pfail_schemas.errors import StudyFailed
from pfail_services.settings import Settings

if TYPE_CHECKING:
    from distributed import Security

AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE = "ca.pem", "cert.pem", "key.pem"
_MAKE_THEM = "Make certificates with `pfail admin certificates`, and set PFAIL_TLS_DIR to this part's folder"


def is_loopback(host: str) -> bool:
    """No name is looked up: it could lead elsewhere by the time of the connection."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def split_address(address: str) -> tuple[str, str]:
    """The protocol and the host."""
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        plain = not (parts.path or parts.query or parts.fragment or "@" in parts.netloc)
        if plain and parts.scheme in ("tcp", "tls") and parts.hostname and parts.port is not None:
            return parts.scheme, parts.hostname
    except ValueError:
        pass
    raise StudyFailed(f"PFAIL_SCHEDULER must be like tcp://HOST:8786 or tls://HOST:8786, not {address!r}.")


def check_address(address: str, settings: Settings) -> None:
    """Raises StudyFailed unless a part with these settings may, and can, use the scheduler's address."""
    protocol, host = split_address(address)
    if settings.tls_dir is not None:
        if protocol != "tls":
            raise StudyFailed(
                f"PFAIL_TLS_DIR is set, so the scheduler's address must start with tls://: {address}"
            )
        _check_certificates(settings.tls_dir)
    elif protocol == "tls":
        raise StudyFailed(f"The scheduler at {address} needs a certificate. {_MAKE_THEM}.")
    elif not (is_loopback(host) or settings.allow_unencrypted):
        raise StudyFailed(
            f"A scheduler at {address} is off loopback and has no TLS, so whoever reaches it could run code on the "
            f"workers. {_MAKE_THEM}. On a network that you trust entirely, set PFAIL_ALLOW_UNENCRYPTED=1."
        )


def security(settings: Settings) -> "Security":
    from distributed import Security

    if (folder := settings.tls_dir) is None:
        return Security()
    files = {
        f"tls_{role}_{kind}": str(folder / name)
        for role in ("scheduler", "worker", "client")
        for kind, name in (("cert", CERTIFICATE_FILE), ("key", KEY_FILE))
    }
    return Security(require_encryption=True, tls_ca_file=str(folder / AUTHORITY_FILE), **files)


def _check_certificates(folder: Path) -> None:
    from cryptography import x509

    try:
        context = ssl.create_default_context(cafile=folder / AUTHORITY_FILE)
        context.load_cert_chain(folder / CERTIFICATE_FILE, folder / KEY_FILE, password="")
        expiry = x509.load_pem_x509_certificate((folder / CERTIFICATE_FILE).read_bytes()).not_valid_after_utc
    except (OSError, ValueError) as error:
        raise StudyFailed(
            f"Cannot use {AUTHORITY_FILE}, {CERTIFICATE_FILE} and {KEY_FILE} in {folder}: {error}. {_MAKE_THEM}."
        ) from error
    if expiry < datetime.now(UTC):
        raise StudyFailed(f"The certificate in {folder} expired on {expiry:%Y-%m-%d}. {_MAKE_THEM}.")
