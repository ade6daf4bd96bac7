"""A class that works through the lessons at once, on one server on this computer.

    python -m benchmarks.load [--students 30] [--rounds 4] [--think 5] [--browser]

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

from lessons import Check
from lessons.course import find_lessons
from lessons.frame.rehearsal import Rehearsal
from tests.clients import Visitor
from tests.support import running_server

# From a click until the page has stopped running.
_TIMER = """
window.waits = [];
let clicked = null, ran = false;
addEventListener("click", () => { clicked = performance.now(); ran = false; }, true);
new MutationObserver(([change]) => {
  if (change.target.dataset.testScriptState !== "notRunning") ran = true;
  else if (clicked && ran) { waits.push((performance.now() - clicked) / 1000); clicked = null; }
}).observe(document, { subtree: true, attributeFilter: ["data-test-script-state"] });
"""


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
                numeric = isinstance(check := checks.pop(0), Check)
                fields = visitor.elements("text_input" if numeric else "radio")
                field = next(each for each in fields if each.form_id == button.form_id)
                visitor.set(
                    field, string_value=f"{check.answer:.6e}" if numeric else field.options[check]
                )
                timed(visitor.press, button)
        assert f"{len(student.checks)} of " in visitor.text, (student, visitor.text)
    return waits


def by_browser(url, student, think_s):
    from playwright.sync_api import expect, sync_playwright

    from tests.pages import press, visit
    from tests.tour import answer_all, run_all

    expect.set_options(timeout=300_000)
    time.sleep(random.Random(student.seed).uniform(0, 10 * think_s))
    with sync_playwright() as driver:
        path = shutil.which("chromium")
        page = driver.chromium.launch(executable_path=path, slow_mo=1000 * think_s).new_page()
        page.set_default_timeout(300_000)
        page.add_init_script(_TIMER)
        visit(page, f"{url}/{student.lesson}?seed={student.seed}")
        checks = list(student.checks)
        for at, title in enumerate(student.steps, start=1):
            press(page, f"{at}. {title}")
            run_all(page)
            answer_all(page, checks, tries=(True,))
        expect(page.get_by_text(f"{len(student.checks)} of ").first).to_be_visible()
        return page.evaluate("waits")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--students", type=int, default=30)
    parser.add_argument("--rounds", type=int, default=4, help="each with new sessions")
    parser.add_argument("--think", type=float, default=5, help="mean seconds between clicks")
    parser.add_argument("--browser", action="store_true", help="a Chromium for each student")
    options = parser.parse_args()
    work = by_browser if options.browser else by_protocol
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
        report("One student", lambda: (work(url, each, 0) for each in alone))
        with ThreadPoolExecutor(len(students)) as pool:
            for number in range(1, options.rounds + 1):
                label = f"{len(students)} students, round {number}"
                report(label, lambda: pool.map(lambda s: work(url, s, options.think), students))
        assert "Traceback" not in (Path(folder) / "server.txt").read_text()


if __name__ == "__main__":
    main()
