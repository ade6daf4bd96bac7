import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import jwt
import pytest

import vlab
from lessons.assignments.classroom import Classroom
from lessons.assignments.roster import read_roster
from lessons.assignments.spec import Assignment
from lessons.lti.registration import FILE_NAME, KEY_FILE, register, registered
from tests.lessons.assignments.support import QUICK
from tests.lessons.lti.conftest import connected, routes_of
from tests.lessons.lti.support import CLAIM, browser_session, keys, running_platform
from tests.support import ROOT


def test_it_is_off_without_a_registration(tool, platform, folder):
    form = platform.form(browser := browser_session(), "u7", "007")
    assert set(browser.get(f"{tool.url}/lti/keys").json()["keys"][0]) == {
        *("kty", "kid", "n", "e", "alg", "use")
    }
    (folder / FILE_NAME).unlink()
    for path in ("login", "launch", "keys"):
        assert browser.post(f"{tool.url}/lti/{path}", form).status_code == 404
    assert platform.requests == []


def test_a_launch_works_once_in_its_own_browser_through_any_process(tool, platform, folder):
    form = platform.form(browser := browser_session(), "u7", "007")
    stranger = browser_session()
    assert tool.post(stranger, form | {"vlab_reposted": "1"}).status_code == 403
    tabs = [browser_session() for _ in range(4)]
    for each in tabs:
        each.cookies.update(browser.cookies)
    with routes_of(folder) as other, ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(tool.post, tabs, [form] * 4, [other, tool.url] * 2))
    assert sorted(each.status_code for each in answers) == [303, 403, 403, 403]
    assert [tool.account(each) for each in tabs].count("007") == 1
    fresh = platform.form(stranger, "u8", "008")
    assert "Nonce" in tool.post(stranger, fresh | {"id_token": form["id_token"]}).text
    assert tool.account(stranger) is None


def test_expired_forged_and_misdirected_launches_are_refused(tool, platform, monkeypatch):
    for reason, details in {
        "expired": {"lifetime_s": -5},
        "Client id": {"claims": {"aud": "another"}},
        "another tool": {"claims": {"azp": "another"}},
        "not found": {"claims": {"iss": "another"}},
        "deployment": {"claims": {f"{CLAIM}deployment_id": "2"}},
        "version": {"claims": {f"{CLAIM}version": "1.1"}},
        "malformed": {"claims": {f"{CLAIM}resource_link": "text"}},
        "exp": {"lifetime_s": None},
    }.items():
        account, page = tool.launch("u7", "007", **details)
        assert account is None
        assert reason in page
    for key, algorithm in ((keys("forger")[0], "RS256"), (None, "none"), ("k" * 32, "HS256")):
        form = platform.form(browser := browser_session(), "u7", "007")
        claims = jwt.decode(form["id_token"], options={"verify_signature": False})
        kid = jwt.get_unverified_header(form["id_token"])["kid"]
        form["id_token"] = jwt.encode(claims, key, algorithm, {"kid": kid})
        assert tool.post(browser, form).status_code == 403
    for token in ("", "a.b.c", "W10.W10.W10"):
        form = platform.form(browser, "u7", "007")
        assert tool.post(browser, form | {"id_token": token}).status_code == 403
    page = browser.get(f"{tool.url}/lti/login", params={"iss": "<b>", "login_hint": "u"}).text
    assert "&lt;b&gt; is not registered" in page
    assert tool.directory.users() == tool.directory.courses() == []

    assert tool.launch("u7", "007", claims={"nbf": time.time() + 5})[0] == "007"  # a clock ahead
    form, later = platform.form(browser, "u7", "007", lifetime_s=9999), time.time() + 601
    monkeypatch.setattr("lessons.lti.protocol.time", type("Clock", (), {"time": lambda: later}))
    assert "too old" in tool.post(browser, form).text


def test_nobody_gets_another_students_account(tool):
    assert tool.launch("u7", "007") == ("007", f"{tool.url}/assignment?name=quick")
    assert tool.launch("u7", "008")[0] == "007"  # a changed profile
    for user, details in {
        "twin": {"number": "007"},
        "both": {"number": "008", "email": "bo@example.edu"},
        "008": {"claims": {"preferred_username": "008", f"{CLAIM}custom": {"id": "008"}}},
        "zeros": {"number": "8", "email": "008", "name": "Ada"},
    }.items():
        account, page = tool.launch(user, **details)
        assert account is None
        assert "cannot tell which student" in page
    assert tool.launch("ub", email="Bo@Example.edu")[0] == "bo@example.edu"
    assert len(tool.room.students()) == 3

    tool.launch("u7", browser=(browser := browser_session()))
    tool.directory.match("twin", "007")
    assert tool.account(browser) is None
    assert tool.launch("u7", "008")[0] is None
    assert tool.launch("twin", browser=browser)[0] == "007"
    assert tool.launch("unknown", browser=browser)[0] is None  # the next user of this computer


def test_teachers_need_their_key_and_other_courses_need_accepting(tool):
    for role in ("membership#Instructor", "membership/Instructor#TeachingAssistant"):
        browser = browser_session()
        arrived = tool.launch("t", "007", browser=browser, roles=[role], course="other")
        assert arrived == (None, f"{tool.url}/instructor")
        assert not browser.cookies
    assert "Only the students" in tool.launch("m", "007", roles=["membership#Mentor"])[1]
    also_teaches = ["institution/person#Instructor", "membership#Learner"]
    assert tool.launch("u7", "007", roles=also_teaches)[0] == "007"
    assert "Other is not connected" in tool.launch("u8", "008", course="other")[1]
    tool.directory.accept("other", True)
    assert tool.launch("u8", "008", course="other")[0] == "008"
    for course in ("other", "control"):
        tool.directory.accept(course, False)
    assert tool.launch("u7", "007")[0] is None


def test_without_a_roster_launches_enrol(tmp_path, platform):
    room = Classroom(tmp_path, create=True)
    with connected(tmp_path, platform) as tool:
        assert (tmp_path / KEY_FILE).stat().st_mode & 0o077 == 0
        assert tool.launch("u7", "007", name="Zoë") == ("007", f"{tool.url}/assignment")
        room.release(QUICK.encode(), room.rehearse(QUICK.encode()))
        assert tool.launch("anonymous", "$Person.sourcedId")[0] == "anonymous"
        assert tool.launch("007")[0] is None
        assert tool.launch("stranger", "009", course="other")[0] is None
    assert [each[:2] for each in room.students()] == [("007", "Zoë"), ("anonymous", "")]
    assert isinstance(room.assignment(room.names("anonymous")[0]), Assignment)


def test_a_redirect_of_the_keys_is_not_followed(tool, platform):
    with running_platform() as elsewhere:
        platform.faults["/mod/lti/certs.php"] = 307, f"{elsewhere.url}/mod/lti/certs.php"
        assert "never follows" in tool.launch("u7", "007")[1]
        assert elsewhere.requests == []


def test_the_registration(folder):
    shutil.copy(ROOT / "tests" / "samples" / "lti-1.toml", folder / FILE_NAME)
    sample = registered(folder)
    given = {"address": sample.address, "site": sample.site, "client_id": sample.client_id}
    given["deployments"] = sample.deployments
    assert register(folder, "brightspace", **given) == sample == registered(folder)
    assert sample.owns("https://LMS.example.edu:443/items/1?type=2")
    for url in (
        "http://lms.example.edu/",
        "https://lms.example.edu:444/",
        "https://lms.example.edu.example.org/",
        "https://lms.example.edu@example.org/",
        "https://example.org\\@lms.example.edu/",
        sample.audience,
    ):
        assert not sample.owns(url)
    for kind, changes, reason in (
        ("moodle", {"site": "http://lms.example.edu"}, "https://"),
        ("canvas", {"address": "https://example.edu/vlab"}, "without a path"),
        ("sakai", {}, "moodle"),
        (None, {}, "--token-url"),
    ):
        with pytest.raises(vlab.InputError, match=reason):
            register(folder, kind, **given | changes)
    (folder / FILE_NAME).write_text("version = 2")
    with pytest.raises(vlab.InputError, match="newer vlab"):
        registered(folder)


def test_a_launch_is_compared_with_the_platforms_columns(tmp_path, platform):
    room = Classroom(tmp_path, create=True)
    moodle = (
        b"First name,Last name,ID number,Email address\nA,A,001,a@x.edu\nB,B,002,b@x.edu\n"
        b"C,C,003,c@x.edu\nD,D,003,d@x.edu"
    )
    room.enrol(read_roster("file", moodle, id_column="Email address"))
    room.enrol(read_roster("file", b"Student,ID,SIS User ID,Section\nGuest,103,,A"))
    room.enrol(read_roster("file", b"OrgDefinedId,Email\n#005,E@x.edu"))
    with connected(tmp_path, platform) as tool:
        for user, details in {
            "two columns": {"number": "001", "email": "b@x.edu"},
            "shared number": {"number": "003"},
            "borrowed address": {"number": "999", "email": "b@x.edu"},
            "the guest's number in Canvas": {"number": "103"},
            "address as a number": {"number": "b@x.edu"},
        }.items():
            assert tool.launch(user, **details)[0] is None, user
        assert tool.launch("a", "001", email="new@x.edu")[0] == "a@x.edu"
        assert tool.launch("e", email="e@X.edu")[0] == "005"
        assert tool.launch("not e", "005")[0] is None


def test_a_dropped_student_is_signed_out_and_cannot_launch(tool):
    assert tool.launch("u7", "007", browser=(browser := browser_session()))[0] == "007"
    for student in ("007", "008"):
        tool.room.drop(student)
    assert tool.account(browser) is None
    for who in (("u7", "007"), ("u8", "008")):
        account, page = tool.launch(*who)
        assert account is None
        assert "not in this class" in page
    tool.room.restore("008")
    assert tool.launch("u8", "008")[0] == "008"
