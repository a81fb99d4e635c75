"""Checking the certificates of rtsps:// and https:// sources, against the authorities that Python trusts."""

import socket
import ssl

USUAL_PORTS = {"rtsps": 322, "https": 443}
TIMEOUT = 1.5


def ffmpeg_options(*, check: bool) -> dict[str, str]:
    """PyAV's FFmpeg looks for the authorities where the machine that built it had them, so it is told."""
    authorities = ssl.get_default_verify_paths().cafile
    return {"tls_verify": str(int(check))} | ({"ca_file": authorities} if check and authorities else {})


def python_context(*, check: bool) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if not check:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def why_untrusted(host: str, port: int) -> str | None:
    """Return what is wrong with a server's certificate, if anything. FFmpeg only says that it failed."""
    try:
        with socket.create_connection((host, port), TIMEOUT) as connection:
            python_context(check=True).wrap_socket(connection, server_hostname=host).close()
    except ssl.SSLCertVerificationError as error:
        return error.verify_message
    except OSError:
        pass
    return None
