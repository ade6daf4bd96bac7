"""A class that works through the lessons at once, on one server on this computer.

    python -m benchmarks.load [--students 30] [--rounds 3] [--think 4] [--browser]

Every student has a seed of their own, and gives the answers for that seed. They would be refused
if one student's run reached another. Without --browser the students speak Streamlit's protocol,
so that the waits are the server's, and not those of thirty browsers on the same processors.
"""

import argparse
import random
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from lessons.frame.checks import as_typed
from lessons.frame.finding import find_lessons
from lessons.frame.rehearsal import Rehearsal
from tests.support import running_server
from tests.support.clients import Visitor


class Student(NamedTuple):
    lesson: str
    seed: int
    steps: list
    checks: list


def prepare(number):
    lesson = find_lessons()[number % len(find_lessons())]
    done = Rehearsal(lesson, 100 + number).complete()
    return Student(lesson.name, 100 + number, list(lesson.steps), list(done.checks.values()))


def by_protocol(url, student, think_s):
    waits, checks, rng = [], list(student.checks), random.Random(student.seed)

    def timed(action, *arguments):
        time.sleep(rng.uniform(0, 2 * think_s))
        started = time.perf_counter()
        result = action(*arguments)
        waits.append(time.perf_counter() - started)
        return result

    with closing(timed(Visitor, url, student.lesson, f"seed={student.seed}")) as visitor:
        for at, title in enumerate(student.steps, start=1):
            timed(visitor.press, f"{at}. {title}")
            pressed = set()
            while runs := [
                b
                for b in visitor.elements("button")
                if b.id.endswith(".run") and b.id not in pressed
            ]:
                for radio in visitor.elements("radio"):
                    if radio.id.endswith(".predict"):
                        visitor.set(radio, string_value=radio.options[0])
                if runs[0].disabled:
                    timed(visitor.rerun)
                pressed.add(runs[0].id)
                timed(visitor.press, runs[0])
            for button in [each for each in visitor.elements("button") if each.is_form_submitter]:
                numeric = not isinstance(check := checks.pop(0), int)
                fields = visitor.elements("text_input" if numeric else "radio")
                field = next(each for each in fields if each.form_id == button.form_id)
                visitor.set(
                    field, string_value=as_typed(check.answer) if numeric else field.options[check]
                )
                timed(visitor.press, button)
        assert f"{len(student.checks)} of " in visitor.text, (student, visitor.text)
    return waits


def all_by_protocol(url, students, think_s):
    with ThreadPoolExecutor(len(students)) as pool:
        return list(pool.map(lambda each: by_protocol(url, each, think_s), students))


def all_by_browser(url, students, think_s):
    """One Chromium, with a separate profile for each student."""
    script = Path(__file__).with_name("student.js").read_text(encoding="utf-8")
    with sync_playwright() as driver:
        browser, pages = driver.chromium.launch(executable_path=shutil.which("chromium")), []
        for student in students:
            pages.append(page := browser.new_page(viewport={"width": 800, "height": 600}))
            page.goto(f"{url}/{student.lesson}?seed={student.seed}")
            page.get_by_role("button", name="Next:").wait_for(timeout=120_000)
        for page, student in zip(pages, students, strict=True):
            answers = [c if isinstance(c, int) else as_typed(c.answer) for c in student.checks]
            plan = {"steps": student.steps, "answers": answers, "think": think_s}
            page.evaluate(f"plan => {{ window.work = ({script})(plan) }}", plan)
        waits = [page.evaluate("window.work") for page in pages]
        for page, student in zip(pages, students, strict=True):
            assert f"{len(student.checks)} of " in page.inner_text("body"), student
        return waits


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--students", type=int, default=30)
    parser.add_argument("--rounds", type=int, default=3, help="each with new sessions")
    parser.add_argument("--think", type=float, default=4, help="mean seconds between clicks")
    parser.add_argument("--browser", action="store_true", help="use Chromium")
    options = parser.parse_args()
    work = all_by_browser if options.browser else all_by_protocol
    students = [prepare(number) for number in range(options.students)]
    command = [sys.executable, "-m", "vlab_cli", "app"]
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(command, Path(folder)) as (url, server),
    ):
        process = psutil.Process(server.pid)

        def report(label, lists):
            before, started = sum(process.cpu_times()[:2]), time.perf_counter()
            waits = np.concatenate(list(lists()))
            busy_s = sum(process.cpu_times()[:2]) - before
            print(
                f"{label}: {waits.size} clicks in {time.perf_counter() - started:.0f} s; "
                f"median wait {np.median(waits):.3f} s, 95 % {np.quantile(waits, 0.95):.3f} s, "
                f"longest {waits.max():.2f} s; "
                f"{1000 * busy_s / waits.size:.0f} ms of processor a click; "
                f"{process.memory_info().rss / 1e6:.0f} MB",
                flush=True,
            )

        every_lesson = students[: len(find_lessons())]
        report("Cold", lambda: (by_protocol(url, each, 0) for each in every_lesson))
        alone = every_lesson[:: 5 if options.browser else 1]
        report("One student", lambda: (work(url, [each], 0)[0] for each in alone))
        for number in range(1, options.rounds + 1):
            label = f"{len(students)} students, round {number}"
            report(label, lambda: work(url, students, options.think))
        assert "Traceback" not in (Path(folder) / "server.txt").read_text()


if __name__ == "__main__":
    main()
