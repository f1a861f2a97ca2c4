"""Why a download failed, and what the user can do about it."""

from dataclasses import dataclass

import requests
from urllib3.exceptions import NewConnectionError

_LONGEST_WAIT_S = 30.0
_PROXY = "check $HTTPS_PROXY and $HTTP_PROXY"


class NotTheFile(ValueError):
    """The server sent something other than the file. The message says how that shows."""


@dataclass(frozen=True)
class Fault:
    """``wait_s`` is the least pause before another attempt, or None if none would help."""

    cause: str
    remedy: str
    wait_s: float | None = 0.0
    absent: bool = False


def diagnose(error: Exception, setting: str) -> Fault:
    """A fault of the local disk is raised again. ``setting`` is how the user names a mirror."""
    mirror, words = f"name another mirror with {setting}", str(error).lower()
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return _answer(error.response, mirror)
    if isinstance(error, requests.exceptions.ProxyError | requests.exceptions.InvalidProxyURL):
        return Fault("the proxy cannot be reached, or refused the request", _PROXY)
    if "socks" in words and isinstance(error, requests.exceptions.InvalidSchema):
        return Fault("a SOCKS proxy needs another package", "run pip install pysocks", None)
    if "certificate bundle" in words or (
        isinstance(error, requests.exceptions.SSLError) and "certificate" in words
    ):
        remedy = "check the clock, point $REQUESTS_CA_BUNDLE at your network's certificates"
        return Fault("the server's certificate cannot be verified", remedy, None)
    if isinstance(error, requests.exceptions.InvalidURL):
        return Fault("this is not a valid address", f"correct {setting}", None)
    if isinstance(error, requests.Timeout) or "timed out" in words:
        return Fault("the server did not answer in time", "check the network, try again later")
    if isinstance(error, requests.RequestException):
        if error.args and isinstance(getattr(error.args[0], "reason", None), NewConnectionError):
            return Fault("no connection can be made", f"check the network, {mirror}")
        return Fault("the connection was cut", "check the network, try again later")
    if isinstance(error, NotTheFile):
        return Fault(str(error), f"check that the network needs no login, {mirror}")
    if isinstance(error, ValueError):
        return Fault("the address or the server's reply is malformed", mirror)
    raise error


def _answer(response: requests.Response, mirror: str) -> Fault:
    status, asked = response.status_code, response.headers.get("Retry-After", "")
    if status == 407:
        return Fault("the proxy asks for a login", _PROXY, None)
    cause = f"the server answered {status}"
    if status < 500 and status not in (408, 429):
        return Fault(cause, mirror, None, absent=status in (404, 410))
    wait_s = min(float(asked), _LONGEST_WAIT_S) if asked.isdecimal() else 0.0
    return Fault(cause, "try again later", wait_s)
