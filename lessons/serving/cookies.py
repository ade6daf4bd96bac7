"""The route that sets the cookie. A Streamlit page cannot, as it speaks over a WebSocket."""

from __future__ import annotations

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from lessons.serving.sessions import Cookie, Sessions


def set_cookie(response: Response, cookie: Cookie, *, secure: bool) -> None:
    # No date, so that closing the browser of a shared computer drops it. The server expires it.
    response.set_cookie(*cookie, httponly=True, samesite="lax", secure=secure)


def sign_in_route(sessions: Sessions) -> Route:
    def exchange(request: Request) -> Response:
        # In a header, which a page of another site cannot send here.
        cookie = sessions.redeem(request.headers.get("x-vlab-ticket", ""), request.cookies)
        response = Response(status_code=204 if cookie else 403)
        if cookie:
            # Behind a proxy, only the browser knows that it uses HTTPS.
            secure = request.headers.get("origin", "").startswith("https:")
            set_cookie(response, cookie, secure=secure)
        return response

    return Route("/sign-in", exchange, methods=["POST"])
