"""AMQPS. The broker's certificate and name are always checked; ours may be the login."""

import os
import ssl
from pathlib import Path

from yarl import URL

from gateway.errors import Unusable

PASSWORD_VARIABLE = "SPB_KEY_PASSWORD"
_FILES = ("cafile", "capath", "certfile", "keyfile")


def checked_tls(url: URL) -> URL:
    """The URL to connect with. With a certificate and no password, the certificate logs in."""
    if url.scheme != "amqps":
        if given := [name for name in _FILES if name in url.query]:
            raise Unusable(f"--amqp: {given[0]} needs amqps://, or nothing would be encrypted")
        return url
    if url.query.get("no_verify_ssl", "0") != "0":
        raise Unusable("--amqp: the broker is always verified; name its authority with cafile=")
    tls_context(url)
    if "certfile" in url.query and url.password is None and "auth" not in url.query:
        return url.update_query(auth="external")
    return url


def tls_context(url: URL) -> ssl.SSLContext | None:
    """Made for each connection, so that a renewed certificate needs no restart."""
    if url.scheme != "amqps":
        return None
    files = {name: os.path.expanduser(url.query[name]) for name in _FILES if name in url.query}  # noqa: PTH111
    for name, file in files.items():
        if "\0" in file or not os.access(file, os.R_OK):
            raise Unusable(f"--amqp: {name}: cannot read {Path(file)}")
    if "keyfile" in files and "certfile" not in files:
        raise Unusable("--amqp: keyfile needs certfile")
    try:
        context = ssl.create_default_context(cafile=files.get("cafile"), capath=files.get("capath"))
    except OSError:
        raise Unusable(f"--amqp: cafile: {files.get('cafile')} is not a PEM certificate") from None
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    if "certfile" in files:
        try:
            # Given no password at all, OpenSSL would ask for one at the terminal.
            password = os.fsencode(os.environ.get(PASSWORD_VARIABLE, ""))
            context.load_cert_chain(files["certfile"], files.get("keyfile"), lambda: password)
        except (OSError, ValueError):
            raise Unusable(
                f"--amqp: certfile {files['certfile']} and keyfile are not a PEM certificate and "
                f"its key, or the key's password is not in {PASSWORD_VARIABLE}"
            ) from None
    return context


def tls_failure(error: BaseException | None) -> str | None:
    """Why the handshake was refused, if it was. aiormq wraps the reason in its own errors."""
    seen: list[BaseException] = []
    while error and error not in seen:  # aiormq's causes can form a ring.
        seen.append(error)
        if isinstance(error, ssl.SSLCertVerificationError):
            return f"its certificate is not trusted: {error.verify_message}"
        if isinstance(error, ssl.SSLError) and not isinstance(error, ssl.SSLEOFError):
            return f"TLS failed: {str(error.reason).lower().replace('_', ' ')}"
        error = error.__cause__ or error.__context__
    return None
