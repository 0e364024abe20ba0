"""Making the certificates by which the parts of one cluster know each other."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from pfail_schemas.errors import PfailError
from pfail_services.cluster.tls import AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE

PARTS = ("scheduler", "coordinator", "worker")
_CLOCK_SKEW = timedelta(hours=1)


def parts_with_keys(folder: Path) -> list[str]:
    return [part for part in PARTS if os.path.lexists(folder / part / KEY_FILE)]


def make_certificates(folder: Path, days: int) -> datetime:
    """Write a folder for each part, and give the expiry.

    The authority's key is never written, so nobody can add a member to the cluster later.
    """
    if taken := parts_with_keys(folder):
        raise PfailError(f"{folder / taken[0]} has a key, and is left as it is. Name a new folder.")
    authority = _Authority(_new_key(), datetime.now(UTC) + timedelta(days))
    root = authority.certify_itself().public_bytes(Encoding.PEM)
    try:
        for part in PARTS:
            key, own = _new_key(), folder / part
            own.mkdir(parents=True, exist_ok=True)
            own.chmod(0o700)
            (own / AUTHORITY_FILE).write_bytes(root)
            (own / CERTIFICATE_FILE).write_bytes(authority.certify(part, key).public_bytes(Encoding.PEM))
            (own / KEY_FILE).touch(mode=0o600)
            (own / KEY_FILE).write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    except OSError as error:
        raise PfailError(f"Cannot write {error.filename}: {error.strerror}. Name another folder.") from error
    return authority.expiry


@dataclass(frozen=True)
class _Authority:
    key: ec.EllipticCurvePrivateKey
    expiry: datetime

    def certify_itself(self) -> x509.Certificate:
        signs_certificates_only = x509.KeyUsage(False, False, False, False, False, True, False, False, False)
        return (
            self._draft("authority", self.key)
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(signs_certificates_only, critical=True)
            .sign(self.key, hashes.SHA256())
        )

    def certify(self, part: str, key: ec.EllipticCurvePrivateKey) -> x509.Certificate:
        """Dask checks the authority and not the host's name, so a certificate holds on any machine."""
        uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
        return (
            self._draft(part, key)
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(x509.ExtendedKeyUsage(uses), critical=False)
            .sign(self.key, hashes.SHA256())
        )

    def _draft(self, subject: str, key: ec.EllipticCurvePrivateKey) -> x509.CertificateBuilder:
        signer = x509.AuthorityKeyIdentifier.from_issuer_public_key(self.key.public_key())
        return (
            x509.CertificateBuilder()
            .issuer_name(_name("authority"))
            .subject_name(_name(subject))
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(datetime.now(UTC) - _CLOCK_SKEW)
            .not_valid_after(self.expiry)
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
            .add_extension(signer, critical=False)
        )


def _new_key() -> ec.EllipticCurvePrivateKey:
    return ec.generate_private_key(ec.SECP256R1())


def _name(part: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"pfail {part}")])
