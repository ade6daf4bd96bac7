"""The operator's file that names the platform, and vlab's own signing key."""

from __future__ import annotations

import importlib.util
import os
import re
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

import tomli_w
from pydantic import AfterValidator, Field, field_validator

import vlab
from systems.toml_tables import Table, read_toml, validated
from vlab.core import checks as check
from vlab.store.atomic import write_atomically

FILE_NAME, KEY_FILE = "lti.toml", "lti-key.pem"
VERSION = 1
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_CANVAS, _BLACKBOARD = "https://sso.canvaslms.com", "https://developer.blackboard.com/api/v1"
_USUAL = {
    "canvas": {
        "issuer": "https://canvas.instructure.com",
        "login_url": f"{_CANVAS}/api/lti/authorize_redirect",
        "token_url": f"{_CANVAS}/login/oauth2/token",
        "keys_url": f"{_CANVAS}/api/lti/security/jwks",
    },
    "moodle": {
        "issuer": "{site}",
        "login_url": "{site}/mod/lti/auth.php",
        "token_url": "{site}/mod/lti/token.php",
        "keys_url": "{site}/mod/lti/certs.php",
    },
    "blackboard": {
        "issuer": "https://blackboard.com",
        "login_url": f"{_BLACKBOARD}/gateway/oidcauth",
        "token_url": f"{_BLACKBOARD}/gateway/oauth2/jwttoken",
        "keys_url": f"{_BLACKBOARD}/management/applications/{{client_id}}/jwks.json",
    },
    "brightspace": {
        "issuer": "{site}",
        "login_url": "{site}/d2l/lti/authenticate",
        "token_url": "https://auth.brightspace.com/core/connect/token",
        "keys_url": "{site}/d2l/.well-known/jwks",
        "audience": "https://api.brightspace.com/auth/token",
    },
}


def origin(url: str) -> str | None:
    """Scheme, host and port. None for an address that two parsers might read differently."""
    host = r"[a-z0-9.-]+|\[[0-9a-f:]+\]"
    if not (match := re.fullmatch(rf"(https?)://({host})(?::(\d+))?(?:[/?]\S*)?", url.lower())):
        return None
    return f"{match[1]}://{match[2]}:{match[3] or (443 if match[1] == 'https' else 80)}"


def _encrypted(url: str) -> str:
    if origin(url) is None or (urlsplit(url).scheme, urlsplit(url).hostname in _LOOPBACK) == (
        "http",
        False,
    ):
        raise ValueError(f"{url!r} must be an address that starts with https://")
    return url


_Url = Annotated[str, AfterValidator(_encrypted)]
_Name = Annotated[str, Field(min_length=1)]


class Platform(Table):
    version: int = VERSION
    address: _Url  # vlab's own, as students reach it
    site: _Url
    issuer: _Name
    client_id: _Name
    deployments: list[_Name] = Field(min_length=1)
    login_url: _Url
    token_url: _Url
    keys_url: _Url
    audience: str | None = None
    match: list[Literal["number", "email", "username"]] = ["number", "email"]

    @field_validator("version")
    @classmethod
    def _known(cls, version: int) -> int:
        if version > VERSION:
            raise ValueError("it comes from a newer vlab: update this one")
        return version

    @field_validator("address")
    @classmethod
    def _whole_host(cls, address: str) -> str:
        if urlsplit(address).path.strip("/") or "?" in address:
            raise ValueError("give it without a path, such as https://vlab.example.edu")
        return address.rstrip("/")

    def owns(self, url: str) -> bool:
        own = (self.site, self.login_url, self.token_url, self.keys_url)
        return origin(url) in map(origin, own)


def require_library() -> None:
    if importlib.util.find_spec("pylti1p3") is None:
        raise vlab.InputError(
            'LTI needs the library pylti1p3next. In the vlab folder, run pip install ".[lti]"'
        )


def registered(folder: Path) -> Platform | None:
    return read_toml(path, Platform) if (path := folder / FILE_NAME).exists() else None


def register(folder: Path, kind: str | None, **given: str | list[str] | None) -> Platform:
    """What is not `given` comes from the usual addresses of this `kind` of platform."""
    require_library()
    values = {name: value for name, value in given.items() if value}
    if kind is not None:
        check.choice("platform", kind, _USUAL)
        fill = {"site": str(given["site"]).rstrip("/"), "client_id": given["client_id"]}
        values = {name: text.format(**fill) for name, text in _USUAL[kind].items()} | values
    if missing := [n for n in ("issuer", "login_url", "token_url", "keys_url") if n not in values]:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in missing)
        raise vlab.InputError(f"Give --platform ({', '.join(_USUAL)}), or else {flags}")
    platform = validated("The registration", values, Platform)
    if not (folder / KEY_FILE).exists():
        _make_key(folder / KEY_FILE)
    text = tomli_w.dumps(platform.model_dump(exclude_none=True))
    write_atomically(folder / FILE_NAME, text.encode())
    return platform


def _make_key(path: Path) -> None:
    from jwcrypto.jwk import JWK

    key = JWK.generate(kty="RSA", size=2048).export_to_pem(private_key=True, password=None)
    usual_mask = os.umask(0o077)
    try:
        write_atomically(path, key)
    finally:
        os.umask(usual_mask)


def key_pair(folder: Path) -> tuple[str, str]:
    """The private and the public key, as PEM."""
    from jwcrypto.jwk import JWK

    try:
        private = (folder / KEY_FILE).read_bytes()
        return private.decode(), JWK.from_pem(private).export_to_pem().decode()
    except (OSError, ValueError):
        raise vlab.InputError(
            f"{KEY_FILE} is missing or damaged. Delete it, and run vlab lti register again"
        ) from None
