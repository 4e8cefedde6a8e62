"""Checking a server's certificate, in the same way on every version of Python."""

import ssl

from sensors.errors import InputError

# OpenSSL's codes for why a certificate failed
OUT_OF_DATE = (9, 10)
OTHER_NAME = (62, 64)
NO_AUTHORITY = (2, 18, 19, 20, 21)


def client_context(ca_file: str | None = None) -> ssl.SSLContext:
    """It checks the chain, the dates and the host name. Without `ca_file`, the system's authorities count."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"ca_file {ca_file} cannot be used: {error.strerror}") from None
    # From Python 3.13 on, the default also demands extensions that most home-made authorities lack, such as
    # those made by the recipe in mosquitto's manual.
    context.verify_flags = context.verify_flags & ~ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def why_untrusted(error: BaseException | None, how_to_trust: str) -> str | None:
    """The cause and the way out, where a certificate lies behind this error."""
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__context__
    if error is None:
        return None
    if error.verify_code in OUT_OF_DATE:
        advice = (
            "Check this machine's clock; if it is right, the certificate or its authority must be renewed"
        )
    elif error.verify_code in OTHER_NAME:
        advice = "Use the host name that it was made for, or make one with this name as its subjectAltName"
    elif error.verify_code in NO_AUTHORITY:
        advice = f"{how_to_trust}. The authority's own name must differ from the server's"
    else:
        advice = "It must be made anew; `openssl verify` shows what is wrong with it"
    return f"is not trusted ({error.verify_message.rstrip('.')}). {advice}"
