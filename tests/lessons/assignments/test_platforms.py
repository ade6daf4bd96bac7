"""Rosters as the learning platforms export them, and gradebooks as they import them."""

import csv
import io

import pytest

import vlab
from lessons.assignments.classroom import Classroom
from lessons.assignments.handouts import for_platform
from lessons.assignments.roster import Student, read_roster
from tests.lessons.assignments.support import QUICK, command, released, right_answers

CANVAS = (
    "\ufeffStudent,ID,SIS User ID,SIS Login ID,Section,A quick one (9001),Current Score\r\n"
    ",,,,,Manual Posting,\r\n    Points Possible,,,,,20.00,(read only)\r\n"
    '"Müller, Zoë",101,007,zoe_m,Lab A,,\r\n=1+1,102,008,bo,Lab B,,\r\n'
    '"Guest, Cy",103,,cy,Lab B,,\r\n'
    f'"Teilnehmer, Test",199,,{"0a" * 20},Lab A and Lab B,,\r\n'
).encode()
MOODLE = (
    '\ufeff"First name","Last name","ID number","Email address",Groups\r\n'
    "Zoë,Müller,007,zoe@example.edu,A\r\nBo,=1+1,008,bo@example.edu,A\r\n"
    "Cy,Guest,009,cy@example.edu,B\r\nThe,Teacher,,t@example.edu,\r\n"
).encode()
BLACKBOARD = (
    "Last Name\tFirst Name\tUsername\tStudent ID\tLast Access\tAvailability\t"
    "A quick one [Total Pts: 10 Score] |9001\r\n"
    "Müller\tZoë\tzoe_m\t007\t\tYes\t\r\n=1+1\tBo\tbo\t008\t\tYes\t\r\n"
    "Guest\tCy\tcy\t\t\tYes\t\r\nGone\tDi\tdi\t010\t\tNo\t\r\n"
).encode("utf-16")
BRIGHTSPACE = (
    b"OrgDefinedId,Username,Last Name,First Name,"
    b"A quick one Points Grade <Numeric MaxPoints:10 Weight:5>,End-of-Line Indicator\r\n"
    + "#007,#zoe_m,Müller,Zoë,,#\r\n#008,#bo,=1+1,Bo,,#\r\n,#cy,Guest,Cy,,#\r\n".encode()
)
ROSTERS = {"canvas": CANVAS, "moodle": MOODLE, "blackboard": BLACKBOARD, "brightspace": BRIGHTSPACE}
UPLOADS = {
    "canvas": [
        "Student;ID;SIS User ID;SIS Login ID;Section;A quick one (9001)",
        "    Points Possible;;;;;20",
        "Müller, Zoë;101;007;zoe_m;Lab A;19",
        "'=1+1;102;008;bo;Lab B;",
        "Guest, Cy;103;;cy;Lab B;0",
    ],
    "moodle": [
        "Email address;ID number;First name;Last name;A quick one",
        "zoe@example.edu;007;Zoë;Müller;9.5",
        "bo@example.edu;008;Bo;'=1+1;-",
        "cy@example.edu;009;Cy;Guest;0",
    ],
    "blackboard": [
        "Last Name;First Name;Username;Student ID;A quick one [Total Pts: 10 Score] |9001",
        "Müller;Zoë;zoe_m;007;9.5",
        "'=1+1;Bo;bo;008;",
        "Guest;Cy;cy;;0",
    ],
    "brightspace": [
        "OrgDefinedId;Username;A quick one Points Grade <Numeric MaxPoints:10 Weight:5>;"
        "End-of-Line Indicator",
        "#007;#zoe_m;9.5;#",
        "#008;#bo;;#",
        ";#cy;0;#",
    ],
}


def lines_of(content, platform):
    encoding, separator = ("utf-16", "\t") if platform == "blackboard" else ("utf-8-sig", ",")
    rows = csv.reader(io.StringIO(content.decode(encoding)), delimiter=separator)
    return [";".join(row) for row in rows]


@pytest.mark.parametrize(
    ("file", "ids", "warning"),
    [
        ("canvas_export.csv", ["0070001", "0070002"], "test student"),
        ("moodle_participants_no_idnumber.csv", ["user1@example.edu", "user2@example.edu"], ""),
        ("moodle_participants_with_teacher.csv", ["0070001"], "row 3, First9 Last9"),
        ("blackboard.xls", ["0070001"], "unavailable"),
        ("blackboard_no_student_id.xls", ["user1"], ""),
        ("brightspace.csv", ["0070001", "0070002"], ""),
        ("brightspace_orgid_only.csv", ["0070001"], ""),
        ("cp1251.csv", ["001", "002"], "--encoding"),
    ],
)
def test_the_collected_rosters(real_data, tmp_path, file, ids, warning):
    if not (path := real_data.parent / "cases" / "rosters" / file).is_file():
        pytest.skip("The collected cases are not beside VLAB_DATA")
    printed = command("enrol", tmp_path, path)
    assert [each.id for each in Classroom(tmp_path).students()] == ids
    assert warning in printed
    assert ("Warning" in printed) == bool(warning)


@pytest.mark.parametrize("platform", ROSTERS)
def test_from_a_platforms_roster_to_its_gradebook(tmp_path, platform):
    roster = read_roster("export", ROSTERS[platform])
    assert (roster.platform, len(roster)) == (platform, 3)
    room = released(tmp_path, roster)
    for student in ("007", "008"):
        (work := room.work(None, student)).submit(right_answers(work))
    command("mark", tmp_path, "007", "why", 3.5)
    room.enrol([Student("visitor", "Not on the platform")])
    printed = command("export", tmp_path, tmp_path / "out", "--format", platform)
    assert lines_of((tmp_path / "out").read_bytes(), platform) == UPLOADS[platform]
    assert "Left empty (to be marked): 008" in printed
    assert "Left out 1 student" in printed


def test_a_plain_roster_is_exported_by_its_ids_and_never_as_a_formula(tmp_path):
    students = [Student("007", "@x"), Student("-7b", "B"), Student("=cmd|x", "C")]
    room = released(tmp_path, students, QUICK.replace("[plant]", "deadline = 2999-01-01\n[plant]"))
    made = for_platform(room, None, "blackboard", "=Week 3")
    assert lines_of(made.content, "blackboard") == [
        "Last Name;First Name;Username;Student ID;'=Week 3",
        "'@x;;007;;",
        "B;;-7b;;",
    ]
    for text in ("taken as the Username", "=cmd|x", "worth 0 points", "can still submit"):
        assert text in " ".join(made.warnings)


def test_an_encoding_is_warned_of_and_can_be_named(tmp_path):
    (file := tmp_path / "roster.csv").write_bytes("id,name\n1,Анна".encode("cp1251"))
    assert "--encoding" in command("enrol", tmp_path, file)
    assert "Warning" not in command("enrol", tmp_path, file, "--encoding", "cp1251")
    assert Classroom(tmp_path).students() == [("1", "Анна")]
    for encoding in ("utf-8", "rot13", "nonsense"):
        with pytest.raises(vlab.InputError, match="cannot be read as"):
            read_roster("file", file.read_bytes(), encoding)


def test_enrolling_again_erases_nothing_and_doubles_nobody(tmp_path):
    room = Classroom(tmp_path, create=True)
    room.enrol(read_roster("file", MOODLE, id_column="email address"))
    before = room.students(), room.identities()
    assert len(before[0]) == 4
    assert room.enrol(read_roster("file", b"id\nZOE@example.edu")) == []
    assert room.enrol(by_number := read_roster("file", MOODLE)) == []
    assert (room.students(), room.identities()) == before
    assert "until you drop them: t@example.edu" in room.roster_warnings(by_number)[0]


def test_a_later_roster_joins_by_number_and_never_two_people(tmp_path):
    room = Classroom(tmp_path, create=True)

    def added(text, **choices):
        return [each.id for each in room.enrol(read_roster("file", text.encode(), **choices))]

    room.enrol(read_roster("file", BRIGHTSPACE, id_column="Username"))
    assert added("OrgDefinedId,End-of-Line Indicator\n#007,#") == []
    assert added("OrgDefinedId,Username,Last Name\n#555,#bo,Another Bo") == ["555"]
    assert added("id,name,email\n1,A,n/a\n2,B,lab@x.edu\n3,C,lab@x.edu") == ["1", "2", "3"]
    assert added("id,name,email\n4,D,n/a\n5,E,lab@x.edu") == ["4", "5"]


def test_numbers_that_a_spreadsheet_has_rewritten():
    text = "Student,ID,SIS User ID,SIS Login ID,Section\n"
    text += "A,101.0,007,a,X\nB,1.2E+11,008,b,X\nC,103.0,,,X"
    identities = read_roster("file", text.encode()).identities
    assert {student: each.get("ID") for student, each in identities.items()} == {
        "007": "101",
        "008": None,
        "103": "103",
    }
