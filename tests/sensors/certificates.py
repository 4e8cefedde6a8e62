"""Certificates made as mosquitto's manual makes them."""

import subprocess

from tests.support import program

NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]


def home_made(folder, days=30):
    """The files of an authority, and of the certificate and key of "localhost". None says what it is for."""
    for words in (
        ["req", "-x509", *NEW_KEY, "-subj", "/CN=lab", "-keyout", "ca.key", "-out", "ca.crt"],
        ["req", *NEW_KEY, "-subj", "/CN=localhost", "-keyout", "server.key", "-out", "server.csr"],
        ["x509", "-req", "-in", "server.csr", "-CA", "ca.crt", "-CAkey", "ca.key", "-CAcreateserial",
         "-out", "server.crt", "-days", str(days)],
    ):  # fmt: skip
        subprocess.run([program("openssl"), *words], cwd=folder, check=True, capture_output=True, timeout=60)
    return [str(folder / name) for name in ("ca.crt", "server.crt", "server.key")]
