import shutil
import time

import pytest
from starlette.requests import Request

import vlab
from lessons.assignments.access import ASSISTANT, INSTRUCTOR, sign_in, vouched_for
from lessons.assignments.classroom import Classroom
from lessons.lti.launches import Directory
from lessons.lti.passback import report
from lessons.lti.registration import registered
from lessons.serving.cookies import sign_in_route
from lessons.serving.drafts import answers_so_far, keep_drafts
from lessons.serving.sessions import LIFETIME_S, Sessions
from lessons.serving.state import State
from tests.lessons.assignments.support import released
from tests.support import ROOT


@pytest.fixture
def state(tmp_path):
    return State(released(tmp_path))


def enter(sessions, account, cookies):
    staff = account == INSTRUCTOR
    session, ticket = sessions.start(
        vouched_for(sessions.state.room.database, account), staff=staff
    )
    cookies.update([sessions.redeem(ticket, cookies)])
    assert sessions.redeem(ticket, {}) is None
    return session


def test_what_ends_a_session(state, monkeypatch):
    sessions, lab, home = Sessions(state), {}, {}
    tabs, at_home = [enter(sessions, "007", lab) for _ in range(2)], enter(sessions, "007", home)
    assert Sessions(State(state.room)).by_cookie(lab, staff=False) == tabs[1]
    (value,) = lab.values()
    assert value.encode() not in state.path.read_bytes()
    assert sessions.by_cookie({sessions.cookie_name(staff=True): value}, staff=True) is None
    sessions.end(tabs[0].id)
    assert sessions.by_cookie(lab, staff=False) is sessions.by_id(tabs[1].id, staff=False) is None

    forgotten = enter(sessions, "007", lab)
    enter(sessions, "<b>", lab)
    assert sessions.by_id(forgotten.id, staff=False) is None
    assert sessions.by_cookie(home, staff=False) == at_home
    state.room.new_codes(["007"])
    assert sessions.by_cookie(home, staff=False) is None
    with pytest.raises(vlab.InputError, match="not in this class"):
        enter(sessions, "nobody", {})

    assert sessions.by_cookie(lab, staff=False).account == "<b>"
    later = time.time() + LIFETIME_S
    monkeypatch.setattr(time, "time", lambda: later)
    assert sessions.by_cookie(lab, staff=False) is None


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_the_cookie_is_secure_behind_https(state, scheme):
    held = sign_in(state.room.database, "007", state.room.new_codes(["007"])["007"])
    _, ticket = (sessions := Sessions(state)).start(held, staff=False)
    headers = [(b"x-vlab-ticket", ticket.encode()), (b"origin", f"{scheme}://vlab".encode())]
    request, exchange = Request({"type": "http", "headers": headers}), sign_in_route(sessions)
    flags = exchange.endpoint(request).headers["set-cookie"].split("; ")
    assert {"HttpOnly", "SameSite=lax"} <= set(flags)
    assert ("Secure" in flags) == (scheme == "https")
    assert exchange.endpoint(request).status_code == 403


def test_a_draft_is_its_owners_and_gives_way_to_a_later_submission(state):
    work = state.room.work(None, "007")
    work.submit({"resonance": "1", "why": "First"})
    keep_drafts(state, work, {"why": ""})
    keep_drafts(state, work, {"linear": "Yes"})
    assert answers_so_far(state, work) == {
        "resonance": "1",
        "why": "",
        "linear": "Yes",
        "model": "",
    }
    assert answers_so_far(state, state.room.work(None, "<b>")) == {}
    assert work.submit({"why": "Last"}).answers == answers_so_far(state, work)


def test_the_sample_opens(tmp_path):
    for name in ("class-1.sqlite", "server-1.sqlite", "lti-1.toml"):
        shutil.copy(ROOT / "tests" / "samples" / name, tmp_path / name.replace("-1", ""))
    state = State(room := Classroom(tmp_path))
    assert answers_so_far(state, room.work(None, "007"))["why"] == "A draft"
    room.publish(room.assignment().name)
    assert "1 arrived, 0 did not" in report(Directory(state, registered(tmp_path))).summary
    state.rows("PRAGMA user_version = 99")
    with pytest.raises(vlab.InputError, match="newer vlab"):
        State(room)


def test_an_assistants_session_is_theirs_until_the_key_is_revoked(state):
    held, cookies = sign_in(state.room.database, None, state.room.appoint("Ann")), {}
    _, ticket = (sessions := Sessions(state)).start(held, staff=True)
    cookies.update([sessions.redeem(ticket, cookies)])
    assert sessions.by_cookie(cookies, staff=True).account == f"{ASSISTANT}Ann"
    state.room.revoke("Ann")
    assert sessions.by_cookie(cookies, staff=True) is None
    state.room.appoint("Ann")
    assert sessions.by_cookie(cookies, staff=True) is None
