"""Only the user gets in: whoever has the printed address, by way of this machine."""

import re
import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_REQUEST_BYTES = 65_536
_LOCAL = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?")  # A tunnel may have another port.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    """The token is the first part of every path. A cookie would also go to other local ports."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self.app, self.token = app, token

    def _refusal(self, scope: Scope) -> tuple[str, int] | None:
        headers, offered = Headers(scope=scope), scope["path"].removeprefix("/").partition("/")[0]
        host, length = headers.get("host", ""), headers.get("content-length", "0")
        if not _LOCAL.fullmatch(host) or headers.get("origin") not in (None, f"http://{host}"):
            return "Only this machine's own page is served.", 403
        if not secrets.compare_digest(offered.encode(errors="replace"), self.token.encode()):
            return "Open the whole address that hgl annotate printed.", 403
        if "transfer-encoding" in headers:
            return "A request must state its length.", 411
        if not length.isdecimal() or int(length) > MAX_REQUEST_BYTES:
            return f"A request may have {MAX_REQUEST_BYTES:,} bytes.", 413
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope)
        await (PlainTextResponse(*refusal) if refusal else self.app)(scope, receive, send_guarded)
