"""pylti1p3, fitted to our storage, and kept to the platform's hosts."""

from __future__ import annotations

import os
import secrets
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

import requests
from pylti1p3.assignments_grades import AssignmentsGradesService
from pylti1p3.cookie import CookieService
from pylti1p3.exception import LtiException, LtiServiceException, OIDCException, ToolConfException
from pylti1p3.grade import Grade
from pylti1p3.message_launch import MessageLaunch
from pylti1p3.oidc_login import OIDCLogin
from pylti1p3.registration import Registration
from pylti1p3.request import Request
from pylti1p3.service_connector import ServiceConnector
from pylti1p3.session import SessionService
from pylti1p3.tool_config.dict import ToolConfDict

import vlab
from lessons.lti.registration import Platform, key_pair, origin
from lessons.serving.state import State

LOGIN_S = 600  # from the click to the launch, which may include signing in to the platform
_TIMEOUT_S = 15
_TOKEN_S = 240  # an access token is used this long: well within any platform's limit
_LONGEST_REASON = 200
_SCORE: Any = "https://purl.imsglobal.org/spec/lti-ags/scope/score"
# The library lets these escape when JSON has another shape than it expects.
_MISSHAPEN = (AttributeError, LookupError, TypeError, ValueError)


class Unreachable(vlab.VlabError):
    """The platform is down or does not know us, so other grades would fail too."""


class _Fenced(requests.Session):
    """Every request that vlab makes passes here."""

    def __init__(self, platform: Platform) -> None:
        super().__init__()
        self._platform = platform
        self.trust_env = False  # a proxy would be another host
        self.verify = os.environ.get("REQUESTS_CA_BUNDLE") or True
        self.headers["User-Agent"] = "vlab"

    def send(self, request: requests.PreparedRequest, **options: Any) -> requests.Response:
        if not self._platform.owns(url := request.url or ""):
            raise vlab.InputError(
                f"{origin(url) or 'The address'} is not the registered platform, so vlab does not "
                "contact it. If it is yours, register it with --site"
            )
        options |= {"allow_redirects": False, "timeout": _TIMEOUT_S}
        try:
            response = super().send(request, **options)
        except requests.exceptions.SSLError:
            raise Unreachable(f"The certificate of {origin(url)} is not trusted") from None
        except requests.RequestException:
            raise Unreachable(f"{origin(url)} does not answer") from None
        if 300 <= response.status_code < 400:
            raise vlab.VlabError(
                f"{origin(url)} answered with a redirect, which vlab never follows"
            )
        return response


def _configuration(platform: Platform) -> ToolConfDict:
    return ToolConfDict(
        {
            platform.issuer: {
                "client_id": platform.client_id,
                "auth_login_url": platform.login_url,
                "auth_token_url": platform.token_url,
                "auth_audience": platform.audience,
                "key_set_url": platform.keys_url,
                "deployment_ids": platform.deployments,
            }
        }
    )


def public_keys(folder: Path) -> dict[str, Any]:
    return {"keys": [Registration.get_jwk(key_pair(folder)[1])]}


class _Fields(Request):
    def __init__(self, fields: Mapping[str, str]) -> None:
        self._fields = fields

    def is_secure(self) -> bool:
        return True  # asked only by the library's own pages, which are not used

    def get_param(self, key: str) -> str:
        return self._fields.get(key, "")


class _Cookies(CookieService):
    """The routes set the cookie of a login themselves."""

    def __init__(self, cookies: Mapping[str, str]) -> None:
        self._cookies = cookies

    def get_cookie(self, name: str) -> str | None:
        return self._cookies.get(name)

    def set_cookie(self, name: str, value: str | int, exp: int | None = None) -> None:
        pass


class _OneNonce(SessionService):
    """The library would take any nonce that it ever made, and any number of times."""

    def __init__(self, request: Request, nonce: str | None = None) -> None:
        super().__init__(request)
        self._nonce = nonce

    def check_nonce(self, nonce: str) -> bool:
        return nonce == self._nonce

    def _set_value(self, key: str, value: object) -> None:
        pass

    def _get_value(self, key: str) -> None:
        return None


class _Login(OIDCLogin[Any, Any, Any, Any, str]):
    def _generate_nonce(self) -> str:
        return secrets.token_hex(24)  # the library's own shows this computer's MAC address

    def get_redirect(self, url: str) -> Any:
        return url


class _Launch(MessageLaunch[Any, Any, Any, Any]):
    def _get_request_param(self, key: str) -> str:
        return str(self._request.get_param(key))


def begin_login(state: State, platform: Platform, fields: Mapping[str, str]) -> tuple[str, str]:
    """Where to send the browser, and the login's name, which it must keep in a cookie."""
    request = _Fields(fields)
    login = _Login(
        request,
        _configuration(platform),
        session_service=_OneNonce(request),
        cookie_service=_Cookies({}),
    )
    try:
        url = str(login.get_redirect_object(f"{platform.address}/lti/launch"))
    except ToolConfException:
        raise vlab.InputError(
            f"The platform {fields['iss'][:_LONGEST_REASON]} is not registered with this class."
        ) from None
    except OIDCException:
        raise vlab.InputError("Open vlab with its link in your course.") from None
    asked = parse_qs(urlsplit(url).query)
    name, nonce = asked["state"][-1], asked["nonce"][-1]
    with state.writing() as db:
        db.execute("DELETE FROM logins WHERE started < ?", (time.time() - LOGIN_S,))
        db.execute("INSERT INTO logins VALUES (?, ?, ?)", (name, nonce, time.time()))
    return url, name


def verified_claims(
    state: State, platform: Platform, fields: Mapping[str, str], cookies: Mapping[str, str]
) -> dict[str, Any]:
    """Of a launch that the platform has signed, for a login that this browser began just now."""
    if (name := fields.get("state", "")) not in cookies:
        raise vlab.InputError(
            "This launch was used already, or your browser did not keep its cookie. Allow cookies "
            "for this site, and open the link in your course in a new window."
        )
    with state.writing() as db:
        query = "SELECT nonce FROM logins WHERE state = ? AND started > ?"
        login = db.execute(query, (name, time.time() - LOGIN_S)).fetchone()
        db.execute("DELETE FROM logins WHERE state = ?", (name,))
    if login is None:
        raise vlab.InputError(
            "This launch was used already, or is too old. Click the link in your course again."
        )
    request = _Fields(fields)
    with _Fenced(platform) as network:
        launch = _Launch(
            request,
            _configuration(platform),
            session_service=_OneNonce(request, login["nonce"]),
            cookie_service=_Cookies(cookies),
            requests_session=network,
        )
        # The library checks the audience itself. The nonce proves that the token is new, whereas
        # iat and nbf would refuse every launch from a platform whose clock is a second ahead.
        launch.set_jwt_verify_options(
            {"verify_aud": False, "verify_iat": False, "verify_nbf": False, "require": ["exp"]}
        )
        try:
            claims: dict[str, Any] = dict(launch.validate().get_launch_data())
        except (LtiException, ToolConfException, *_MISSHAPEN) as error:
            reason = "it is malformed" if isinstance(error, _MISSHAPEN) else str(error)
            raise vlab.InputError(
                f"The launch was refused ({reason[:_LONGEST_REASON].rstrip('.')}). Click the link "
                "in your course again. If this stays, show it to your instructor."
            ) from None
    if claims.get("azp", platform.client_id) != platform.client_id:
        raise vlab.InputError("The launch was refused, as it is meant for another tool.")
    if not launch.is_resource_launch():
        raise vlab.InputError("vlab takes plain links only. Add it without deep linking.")
    return claims


class Gradebook(ServiceConnector):
    """The platform's, through its Assignment and Grade Services."""

    def __init__(self, folder: Path, platform: Platform) -> None:
        private, public = key_pair(folder)
        registration = _configuration(platform).find_registration_by_issuer(platform.issuer)
        registration.set_tool_private_key(private).set_tool_public_key(public)
        super().__init__(registration, _Fenced(platform))
        self._token, self._token_until = "", 0.0

    def close(self) -> None:
        self._requests_session.close()

    def _get_cached_access_token(self, scope_key: str) -> str | None:
        return self._token if time.monotonic() < self._token_until else None

    def _cache_access_token(self, scope_key: str, access_token: str, expires_in: float) -> None:
        self._token, self._token_until = str(access_token), time.monotonic() + _TOKEN_S

    def post(self, line_item: str, user: str, points: float | None, most: float | None) -> None:
        """Without points, it takes back the score that was sent before."""
        try:
            self.get_access_token([_SCORE])
        except (LtiException, vlab.VlabError, *_MISSHAPEN) as error:
            raise Unreachable(f"No access token. {_reason(error)}") from None
        grade = Grade().set_user_id(user)
        grade.set_timestamp(datetime.now(UTC).isoformat(timespec="milliseconds"))
        if points is None or most is None:
            grade.set_activity_progress("Submitted").set_grading_progress("Pending")
        else:
            grade.set_activity_progress("Completed").set_grading_progress("FullyGraded")
            grade.set_score_given(points).set_score_maximum(most)
        service = AssignmentsGradesService(self, {"scope": [_SCORE], "lineitem": line_item})
        try:
            service.put_grade(grade)
        except (LtiException, requests.RequestException, *_MISSHAPEN) as error:
            raise vlab.VlabError(_reason(error)) from None


def _reason(error: Exception) -> str:
    if isinstance(error, vlab.VlabError):
        return str(error)
    if isinstance(error, LtiServiceException):
        said = "".join(c for c in error.response.text[:_LONGEST_REASON] if c.isprintable())
        return f"The platform answered {error.response.status_code} {said}".strip()
    return "The platform's address or answer is not what LTI prescribes"
