"""The three addresses that a platform knows. Without a registration, they answer 404."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from html import escape
from urllib.parse import urlencode

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Route

import vlab
from lessons.assignments.access import vouched_for
from lessons.lti.launches import Directory, Launch
from lessons.lti.registration import Platform, registered, require_library
from lessons.serving.cookies import set_cookie
from lessons.serving.sessions import Sessions
from lessons.serving.state import State

_MOST_FIELDS, _LONGEST_FIELD = 50, 100_000  # a launch is a few kilobytes
_REPOSTED = "vlab_reposted"
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>vlab</title><link rel="icon" href="data:,">
<style>
body {{ font: 1rem/1.5 system-ui, sans-serif; max-width: 36rem; margin: 2rem auto; padding: 0 1rem;
  color: #222; background: #fff }}
button {{ font: inherit; padding: .5rem 1rem; border: 0; border-radius: .5rem; color: #fff;
  background: #1f5fd0; cursor: pointer }}
</style>
<main><h1>{title}</h1><p>{text}</p>{form}</main></html>"""
_Handler = Callable[[State, Platform, Request, dict[str, str]], Response]


def _page(title: str, text: str, form: str = "", status: int = 200) -> Response:
    page = _PAGE.format(title=escape(title), text=escape(text), form=form)
    return HTMLResponse(page, status, {"Cache-Control": "no-store"})


def _form(action: str, fields: Mapping[str, str], button: str, target: str) -> str:
    inputs = "".join(
        f'<input type="hidden" name="{escape(name)}" value="{escape(value)}">'
        for name, value in fields.items()
    )
    return (
        f'<form method="post" action="{action}" target="{target}">{inputs}'
        f"<button>{button}</button></form>"
    )


def _is_secure(platform: Platform) -> bool:
    return platform.address.lower().startswith("https:")


def _login(state: State, platform: Platform, request: Request, fields: dict[str, str]) -> Response:
    from lessons.lti.protocol import LOGIN_S, begin_login

    if request.headers.get("sec-fetch-dest") in ("iframe", "frame"):
        # Inside another site's page, browsers withhold our cookies. So the login starts outside.
        form = _form("/lti/login", fields, "Open vlab in a new tab", "_blank")
        return _page("vlab", "Your assignment opens in a tab of its own.", form)
    url, name = begin_login(state, platform, fields)
    response = RedirectResponse(url, 303)
    response.set_cookie(
        name, name, LOGIN_S, path="/lti", httponly=True, samesite="lax", secure=_is_secure(platform)
    )
    return response


def _launch(state: State, platform: Platform, request: Request, fields: dict[str, str]) -> Response:
    from lessons.lti.protocol import verified_claims

    if not fields.get("id_token"):
        said = fields.get("error_description") or fields.get("error") or "no launch"
        raise vlab.InputError(
            f"The platform sent no launch that vlab can use ({said[:200]}). Reload the page of "
            "your course, and click the link again."
        )
    if fields.get("state") not in request.cookies and _REPOSTED not in fields:
        # A form from another site comes without our cookies. From our own page it has them.
        again = {"id_token": fields["id_token"], "state": fields.get("state", ""), _REPOSTED: "1"}
        form = _form("/lti/launch", again, "Continue", "_self")
        return _page(
            "vlab", "Signing you in…", f"{form}<script>document.forms[0].submit()</script>"
        )
    launch = Launch.of(verified_claims(state, platform, fields, request.cookies))
    directory, sessions = Directory(state, platform), Sessions(state)
    assignment = directory.note_link(launch)
    if launch.is_staff:
        # Any teacher of the institution can add a link, so the role does not replace the key.
        response = RedirectResponse(f"{platform.address}/instructor", 303)
    else:
        try:
            held = vouched_for(state.room.database, directory.admit(launch))
            _, ticket = sessions.start(held, staff=False)
        except vlab.VlabError:
            # Otherwise the next page would show the work of the computer's previous user.
            if previous := sessions.by_cookie(request.cookies, staff=False):
                sessions.end(previous.id)
            raise
        query = f"?{urlencode({'name': assignment})}" if assignment else ""
        response = RedirectResponse(f"{platform.address}/assignment{query}", 303)
        if cookie := sessions.redeem(ticket, request.cookies):
            set_cookie(response, cookie, secure=_is_secure(platform))
    response.delete_cookie(fields["state"], path="/lti")
    return response


def _keys(state: State, platform: Platform, request: Request, fields: dict[str, str]) -> Response:
    from lessons.lti.protocol import public_keys

    return JSONResponse(public_keys(state.folder))


def lti_routes(state: State) -> list[Route]:
    def answer(handler: _Handler, request: Request, fields: dict[str, str]) -> Response:
        try:
            # Read anew each time, so that registering needs no restart.
            if (platform := registered(state.folder)) is None:
                return _page("Not found", "This class is connected to no platform.", status=404)
            require_library()
            return handler(state, platform, request, fields)
        except vlab.VlabError as error:
            return _page("vlab cannot sign you in", str(error), status=403)

    def route(path: str, handler: _Handler) -> Route:
        async def endpoint(request: Request) -> Response:
            limits = {"max_files": 0, "max_fields": _MOST_FIELDS, "max_part_size": _LONGEST_FIELD}
            async with request.form(**limits) as form:
                posted = {name: str(value) for name, value in form.items()}
            fields = {**request.query_params, **posted}
            return await run_in_threadpool(answer, handler, request, fields)

        return Route(path, endpoint, methods=["GET", "POST"])

    return [route("/lti/login", _login), route("/lti/launch", _launch), route("/lti/keys", _keys)]
