"""The time zone of an assignment, and how late its work is."""

from __future__ import annotations

import re
import tomllib
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import tomli_w

import vlab
from lessons.assignments.spec import Assignment, Late, as_moment, now
from vlab.formats.text.decode import decode

DAY = timedelta(days=1)


def zone_named(name: str) -> tzinfo:
    try:
        if re.fullmatch(r"[+-]\d\d:?\d\d", name):
            return datetime.strptime(name, "%z").tzinfo or ZoneInfo("UTC")
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise vlab.InputError(
            f"{name!r} is no time zone: give one such as Europe/Brussels, or +01:00"
        ) from None


def local_zone(at: datetime | None = None) -> str:
    """This computer's, or its offset at that time if it has no name that fits its clock."""
    from tzlocal import get_localzone_name

    here = (at or now()).astimezone()
    with suppress(LookupError, ValueError, OSError, vlab.InputError):
        name = get_localzone_name()
        if name and here.astimezone(zone_named(name)).utcoffset() == here.utcoffset():
            return name
    return here.strftime("%z")


def states_offset(source: bytes) -> bool:
    stated = tomllib.loads(decode("The assignment", source)).get("deadline", "")
    return bool(re.search(r":.*[Zz+-]", str(stated)))


def in_zone(assignment: Assignment, source: bytes, zone: str) -> Assignment:
    """A deadline that states no offset is in `zone`, wherever the file is read."""
    if assignment.deadline is None or states_offset(source):
        return assignment
    fixed = assignment.deadline.replace(tzinfo=zone_named(zone))
    return assignment.model_copy(update={"deadline": datetime.fromisoformat(fixed.isoformat())})


def past_warnings(deadline: datetime | None) -> list[str]:
    if deadline is None or deadline >= now():
        return []
    return [f"The deadline, {as_moment(deadline)}, has passed already."]


def days_late(handed_in: datetime | None, deadline: datetime | None) -> int:
    """Each day that has begun counts."""
    return max(-((deadline - handed_in) // DAY), 0) if handed_in and deadline else 0


def with_late_rule(source: bytes, late: Late | None) -> bytes:
    values = tomllib.loads(decode("The assignment", source))
    values.pop("late", None)
    values |= {"late": late.model_dump()} if late else {}
    return tomli_w.dumps(values, multiline_strings=True).encode()
