import time
from datetime import timedelta

from lessons.assignments.spec import now
from lessons.assignments.work import Flag
from lessons.lti import passback
from tests.lessons.assignments.support import QUICK, command, right_answers
from tests.lessons.lti.support import CLAIM, lti, running_platform


def submit(room, student, name="quick", **changes):
    """6 of 10 points, with the free text left empty."""
    work = room.work(name, student)
    work.submit(right_answers(work) | {"why": ""} | changes)
    return work


def test_only_published_scores_go_back_and_changes_follow(tool, platform, folder):
    room = tool.room
    tool.launch("u7", "007"), tool.launch("u8", "008")
    work = submit(room, "007", why="Because.")
    submit(room, "bo@example.edu")
    assert "No grades are published" in lti("send", folder)
    said = command("publish", folder)
    assert all(each in said for each in ("Waits for a mark", "Not submitted", "Has not opened"))
    assert platform.received == []

    room.mark(work, "why", 2.5, "")
    assert "1 arrived, 1 did not arrive, and 1 without" in lti("send", folder, code=1)
    lti("send", folder, code=1)
    ((item, score),) = platform.received
    assert (item, score["userId"], score["gradingProgress"]) == ("week-1", "u7", "FullyGraded")
    assert (score["scoreGiven"], score["scoreMaximum"]) == (8.5, 10)

    tool.launch("ub", email="bo@example.edu")
    room.work(None, "008").submit({"resonance": "1"}, by_instructor=True)
    room.extend(work, now() + timedelta(days=1), None)
    assert "Has an extension" in lti("send", folder)
    expected = {("week-1", "u7"): None, ("week-1", "u8"): 0, ("week-1", "ub"): 6}
    assert platform.gradebook() == expected
    command("publish", folder, "--undo")
    assert platform.gradebook() == dict.fromkeys(expected)


def test_a_failure_is_reported_and_tried_again(tool, platform, folder, monkeypatch):
    for student in ("007", "008"):
        tool.launch(f"u{student}", student)
        submit(tool.room, student)
    platform.faults["/mod/lti/token.php"] = 503, "Maintenance"
    assert "503 Maintenance" in command("publish", folder)
    assert platform.requests.count("/mod/lti/token.php") == 1
    platform.faults = {"/items/week-1/scores": (200, "<h1>Please log in</h1>")}
    assert "0 arrived, 2 did not" in lti("send", folder, code=1)
    platform.faults = {}
    passback.send_grades(tool.directory, only_due=True)
    assert platform.received == []
    assert passback.is_retrying(tool.directory.state)
    later = time.time() + 121
    monkeypatch.setattr(passback, "time", type("Clock", (), {"time": lambda: later}))
    passback.send_grades(tool.directory, only_due=True)
    assert list(platform.gradebook().values()) == [6, 6]
    assert passback.report(tool.directory).missing == 0


def test_no_other_host_is_contacted(tool, platform, folder, monkeypatch):
    submit(tool.room, "007")
    tool.room.publish("quick")
    with running_platform() as elsewhere:
        tool.launch("u7", "007", item=f"{elsewhere.url}/items/1")
        lti("send", folder, code=1)
        assert "not the registered platform" in passback.report(tool.directory).table.rows[0][-1]
        tool.launch("u7", "007")
        monkeypatch.setenv("http_proxy", elsewhere.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")  # for the platform's own look at our keys
        platform.faults["/items/week-1/scores"] = 307, f"{elsewhere.url}/items/1/scores"
        lti("send", folder, code=1)
        assert "redirect" in passback.report(tool.directory).table.rows[0][-1]
        assert elsewhere.requests == []


def test_each_assignment_goes_to_its_own_column(tool, platform, folder):
    tool.launch("u7", "007")
    assert tool.launch("u7", link="week-2")[1].endswith("/assignment")  # not released yet
    tool.release_another()
    submit(tool.room, "007"), submit(tool.room, "007", "second", model="")
    tool.room.publish("quick"), tool.room.publish("second")
    assert "No graded link" in lti("send", folder, code=1)
    assert platform.gradebook() == {("week-1", "u7"): 6}
    tool.directory.assign("control", "week-2", "second")
    lti("send", folder)
    assert platform.gradebook() == {("week-1", "u7"): 6, ("week-2", "u7"): 3}
    for link, claims in {
        "custom": {f"{CLAIM}custom": {"assignment": "second"}},
        "address": {f"{CLAIM}target_link_uri": f"{platform.url}/?assignment=second"},
    }.items():
        assert (
            tool.launch("u7", link=link, claims=claims)[1] == f"{tool.url}/assignment?name=second"
        )


def test_a_penalty_arrives_and_flagged_work_waits(tool, platform):
    room = tool.room
    rule = f"deadline = {(now() - timedelta(hours=1)).isoformat()}\n"
    rule += "late = { percent_per_day = 25, days = 2 }\n[plant]"
    room.revise(QUICK.replace("[plant]", rule).encode())
    tool.launch("u7", "007"), tool.launch("u8", "008"), tool.launch("ub", email="bo@example.edu")
    submit(room, "007")
    room.set_flag(flagged := submit(room, "008"), Flag("several files", "Keep one."))
    room.set_flag(scanned := room.work(None, "bo@example.edu"), Flag("unreadable", "A PDF."))
    room.publish("quick")

    def sent():
        passback.send_grades(tool.directory)
        return {user: points for (_, user), points in platform.gradebook().items()}

    assert sent() == {"u7": 4.5}
    assert "is flagged" in passback.report(tool.directory).table.rows[0][-1]
    room.set_days_late(flagged, 2)
    room.settle(flagged)
    room.drop("007")
    for question in scanned.assignment.questions:
        room.mark(scanned, question.name, 1, "")
    assert sent() == {"u7": 4.5, "u8": 3, "ub": 4}


def test_marks_for_work_on_paper_arrive_as_in_the_export(tool, platform):
    tool.launch("u7", "007")
    tool.room.mark(tool.room.work(None, "007"), "why", 3, "")
    tool.room.publish("quick")
    passback.send_grades(tool.directory)
    assert platform.gradebook() == {("week-1", "u7"): 3}
