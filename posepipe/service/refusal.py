"""How the service says no."""

from fastapi.responses import JSONResponse

from posepipe.errors import PosepipeError

HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


class Refusal(PosepipeError):
    """A request that is not served, with its HTTP status."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status

    def response(self) -> JSONResponse:
        # A name from a request may hold what UTF-8 cannot.
        message = str(self).encode(errors="replace").decode()
        return JSONResponse({"error": message}, self.status, HEADERS.get(self.status))
