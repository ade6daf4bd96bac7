"""`vlab lti`: connecting a class to a learning platform."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

app = typer.Typer(
    help="Connect a class to Canvas, Moodle, Blackboard or Brightspace with LTI 1.3.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
_Class = Annotated[
    Path, Argument(metavar="CLASS", help="The folder that holds the class's record.")
]
_Url = Annotated[str | None, Option(metavar="URL", help="If not the usual one of --platform.")]


@app.command()
def register(
    folder: _Class,
    address: Annotated[str, Option(metavar="URL", help="Where students reach vlab.")],
    site: Annotated[str, Option(metavar="URL", help="Where they reach the platform.")],
    client_id: Annotated[str, Option(metavar="ID", help="The platform's id for vlab.")],
    deployment: Annotated[list[str], Option(metavar="ID", help="Its deployment id, or several.")],
    platform: Annotated[
        str | None, Option(metavar="NAME", help="canvas, moodle, blackboard or brightspace.")
    ] = None,
    issuer: _Url = None,
    login_url: _Url = None,
    token_url: _Url = None,
    keys_url: _Url = None,
    audience: _Url = None,
    match: Annotated[
        list[str] | None,
        Option(
            metavar="FIELD",
            help="What the roster's ids are: number, email or username. By default the first two.",
        ),
    ] = None,
) -> None:
    """Turn LTI on for this platform. It replaces an earlier registration, and keeps vlab's key."""
    from lessons.assignments.classroom import Classroom
    from lessons.lti import registration

    Classroom(folder)
    stored = registration.register(
        folder,
        platform,
        address=address,
        site=site,
        client_id=client_id,
        deployments=deployment,
        issuer=issuer,
        login_url=login_url,
        token_url=token_url,
        keys_url=keys_url,
        audience=audience,
        match=match,
    )
    typer.echo(
        f"Registered {stored.issuer} in {folder / registration.FILE_NAME}. Delete that file to "
        "turn LTI off.\nThe platform needs these addresses:\n"
        f"  Login                  {stored.address}/lti/login\n"
        f"  Launch and redirect    {stored.address}/lti/launch\n"
        f"  Public keys (JWKS)     {stored.address}/lti/keys"
    )


@app.command()
def send(folder: _Class) -> None:
    """Send the published grades now. The exit code is 1 if one did not arrive."""
    if (missing := send_if_registered(folder)) is None:
        raise typer.BadParameter(f"{folder} has no platform: run vlab lti register")
    raise typer.Exit(int(missing > 0))


def send_if_registered(folder: Path) -> int | None:
    """Prints the report, and returns how many grades did not arrive."""
    from lessons.assignments.classroom import Classroom
    from lessons.lti.launches import Directory
    from lessons.lti.passback import report, send_grades
    from lessons.lti.registration import registered
    from lessons.serving.state import State
    from vlab_cli.printing import print_table, print_text

    room = Classroom(folder)
    if (platform := registered(folder)) is None:
        return None
    send_grades(directory := Directory(State(room), platform))
    if (found := report(directory)).table.rows:
        print_table(found.table)
    print_text(found.summary)
    return found.missing
