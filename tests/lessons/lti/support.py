"""A learning platform on loopback. lti1p3platform makes its launches, and judges our requests."""

import json
import threading
from contextlib import contextmanager
from functools import cache
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import requests
from jwcrypto.jwk import JWK
from lti1p3platform.ltiplatform import LTI1P3PlatformConfAbstract
from lti1p3platform.message_launch import LTIAdvantageMessageLaunchAbstract
from lti1p3platform.oidc_login import OIDCLoginAbstract
from lti1p3platform.registration import Registration
from lti1p3platform.request import Request
from lti1p3platform.score import UpdateScoreStatus
from lti1p3platform.service_connector import AssignmentsGradesService
from typer.testing import CliRunner

from vlab_cli.commands import app

CLAIM = "https://purl.imsglobal.org/spec/lti/claim/"
ROLE = "http://purl.imsglobal.org/vocab/lis/v2/"


@cache
def keys(owner):
    key = JWK.generate(kty="RSA", size=2048)
    return key.export_to_pem(True, None).decode(), key.export_to_pem().decode()


def lti(*arguments, code=0):
    outcome = CliRunner().invoke(app, ["lti", *map(str, arguments)], catch_exceptions=False)
    assert outcome.exit_code == code, outcome.output
    return " ".join(outcome.output.split())


def browser_session():
    session = requests.Session()
    session.trust_env = False
    return session


class _Request(Request):
    def build_metadata(self, request):
        return request


class _Configuration(LTI1P3PlatformConfAbstract):
    def init_platform_config(self, registration):
        self._registration = registration

    def get_registration_by_params(self, **_):
        return self._registration


class _Login(OIDCLoginAbstract):
    def set_lti_message_hint(self, hint):
        self._lti_message_hint = hint

    def get_redirect(self, url):
        return url


class _Launch(LTIAdvantageMessageLaunchAbstract):
    def render_launch_form(self, launch_data):
        return launch_data


class _Grades(AssignmentsGradesService):
    find_lineitems = find_lineitem = create_lineitem = None
    update_lineitem = delete_lineitem = get_results = None

    def update_score(self, line_item_id, score):
        self.received.append((line_item_id, score))
        return UpdateScoreStatus.SUCCESS


class LearningPlatform:
    def __init__(self, port):
        # Another site than 127.0.0.1, as far as a browser's cookies go.
        self.url = f"http://localhost:{port}"
        self.clicks, self.received, self.requests, self.faults = [], [], [], {}

    def connect(self, folder, tool, *more):
        registration = Registration().set_iss(self.url).set_client_id("vlab").set_deployment_id("1")
        registration.set_oidc_login_url(f"{tool}/lti/login").set_launch_url(f"{tool}/lti/launch")
        registration.set_tool_key_set_url(f"{tool}/lti/keys")
        registration.set_platform_private_key(keys("platform")[0])
        registration.set_platform_public_key(keys("platform")[1])
        self.configuration = _Configuration(registration=registration)
        self.tool = tool
        return lti(
            *("register", folder, "--platform", "moodle", "--address", tool, "--site", self.url),
            *("--client-id", "vlab", "--deployment", "1", *more),
        )

    def link(self, user, number=None, **details):
        """Where a click on a link in the course leads."""
        self.clicks.append({"user": user, "number": number, **details})
        login = _Login(None, self.configuration)
        login.set_lti_message_hint(str(len(self.clicks)))
        return login.initiate_login(user)

    def _signed(self, query):
        click = self.clicks[int(query["lti_message_hint"]) - 1]
        launch = _Launch(_Request({"get_data": query}), self.configuration)
        roles = [ROLE + each for each in click.get("roles", ["membership#Learner"])]
        launch.set_user_data(click["user"], roles, click.get("name"), click.get("email"))
        course, link = click.get("course", "control"), click.get("link", "week-1")
        launch.set_launch_context_claim(course, context_title=course.title())
        launch.set_resource_link_claim(link, title=link.title())
        launch.set_ags(f"{self.url}/items", click.get("item", f"{self.url}/items/{link}?type=1"))
        launch.set_id_token_expiration(click.get("lifetime_s", 300))
        launch.set_extra_claims({f"{CLAIM}lis": {"person_sourcedid": click["number"]}})
        launch.set_extra_claims(click.get("claims", {}))
        return launch.lti_launch()

    def form(self, browser, *who, **details):
        """All but the last step of a launch."""
        login = browser.get(self.link(*who, **details), allow_redirects=False)
        signed = self._signed(dict(parse_qsl(urlsplit(login.headers["location"]).query)))
        assert signed.pop("launch_url") == f"{self.tool}/lti/launch"
        return signed

    def gradebook(self):
        return {(item, score["userId"]): score.get("scoreGiven") for item, score in self.received}

    def answer(self, method, path, query, headers, body):
        if path == "/course":
            return 200, f'<h1>Control</h1><iframe width=900 height=400 src="{escape(query["to"])}">'
        if path == "/mod/lti/auth.php":
            signed = self._signed(query)
            fields = "".join(f'<input type=hidden name={n} value="{signed[n]}">' for n in signed)
            form = f'<form method=post action="{signed["launch_url"]}">{fields}</form>'
            return 200, f"{form}<script>document.forms[0].submit()</script>"
        if path == "/mod/lti/certs.php":
            return 200, json.dumps(self.configuration.get_jwks())
        if path == "/mod/lti/token.php":
            return 200, json.dumps(self.configuration.get_access_token(dict(parse_qsl(body))))
        if not path.endswith("/scores"):
            return 404, ""
        assert headers["Content-Type"] == "application/vnd.ims.lis.v1.score+json"
        request = _Request({"method": method, "headers": headers, "json": json.loads(body)})
        service = _Grades(request, self.configuration, f"{self.url}/items")
        service.received = self.received
        item = path.split("/")[2]
        return service.handle_resp(service.handle_update_score, line_item_id=item).code, ""


@contextmanager
def running_platform():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            platform.requests.append(url.path)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            status, text = platform.faults.get(url.path) or platform.answer(
                self.command, url.path, dict(parse_qsl(url.query)), self.headers, body
            )
            self.send_response(status)
            self.send_header(
                *(("Location", text) if status == 307 else ("Content-Type", "text/html"))
            )
            self.end_headers()
            self.wfile.write(text.encode())

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        platform = LearningPlatform(server.server_port)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield platform
        finally:
            server.shutdown()
