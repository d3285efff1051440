"""Who may call: this machine, or whoever has the token, and never another site's page."""

import hmac
import ipaddress
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from posepipe.errors import InputError
from posepipe.service.refusal import Refusal

# These tell nothing of the cell, and a browser must load the page before it can ask for the token.
WITHOUT_TOKEN = ("/", "/page/page.css", "/page/page.js", "/health", "/openapi.json")
SAFEGUARDS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_exposure(host: str, token: str | None) -> None:
    if token is not None and not re.fullmatch(r"[!-~]+", token):
        raise InputError("The token must be ASCII letters, digits and signs, without spaces, to fit in a header.")
    if token is None and not is_loopback(host):
        raise InputError(
            f"Other machines could reach --host {host}, so it needs a token. Set POSEPIPE_TOKEN to a long random text, "
            "and send it as `Authorization: Bearer TOKEN`."
        )


class Guard:
    """Stands before every route, so nothing of a refused request is read."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def safeguarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(SAFEGUARDS)
            await send(message)

        refusal = self._objection(scope["path"], Headers(scope=scope)) if scope["type"] == "http" else None
        await (self._app if refusal is None else refusal.response())(scope, receive, safeguarded)

    def _objection(self, path: str, headers: Headers) -> Refusal | None:
        host, origin = headers.get("host", "localhost"), headers.get("origin")
        # Another site can point its own name at this machine, and its page then counts as ours to the browser.
        if self._token is None and not is_loopback(re.sub(r":\d*$", "", host)):
            return Refusal(403, "Without a token, the service answers only under the names localhost and 127.0.0.1.")
        foreign = origin is not None and origin.partition("://")[2].lower() != host.lower()
        embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site") and path != "/"
        if foreign or embedded:
            return Refusal(403, "A page from another site may not call this service.")
        scheme, _, given = headers.get("authorization", "").partition(" ")
        if self._token is None or path in WITHOUT_TOKEN:
            return None
        if scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode(), self._token.encode()):
            return None
        return Refusal(401, "The token is missing or wrong. Send it as `Authorization: Bearer TOKEN`.")
