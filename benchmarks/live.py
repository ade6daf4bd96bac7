"""How quickly each live picture follows a drag in Chromium. See docs/performance.md.

    python -m benchmarks.live

A delay runs from the slider's event until the browser has painted the last of the charts.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from lessons.frame.finding import find_lessons
from tests.support import running_app
from tests.support.pages import CHART, LAPTOP, visit

LIMIT_MS = 100
_DRAG = """async slider => {
    const charts = [...document.querySelectorAll("[class*=st-key-live-] canvas")];
    const pixels = () => charts.map(each => each.toDataURL()).join();
    const frame = () => new Promise(requestAnimationFrame);
    const delays = [];
    let moves = 0;
    for (let at = 0; at <= slider.max; at++) {
        if (at == slider.value) continue;
        moves++;
        const before = pixels();
        await frame();
        const started = performance.now();
        slider.value = at;
        slider.dispatchEvent(new Event("input"));
        await frame(); // the charts draw in this one, and the next begins once it is painted
        await frame();
        const delay = performance.now() - started;
        if (pixels() != before) delays.push(delay);
    }
    return [delays, moves];
}"""


def main():
    missed = []
    with (
        tempfile.TemporaryDirectory() as folder,
        running_app([sys.executable, "-m", "vlab_cli"], Path(folder)) as url,
        sync_playwright() as driver,
    ):
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=LAPTOP)
        for lesson in find_lessons():
            visit(page, f"{url}/{lesson.name}")
            page.wait_for_selector(CHART)
            page.wait_for_timeout(1000)
            delays, moves = page.get_by_role("slider").first.evaluate(_DRAG)
            median, slow = np.quantile(delays, [0.5, 0.95])
            print(
                f"{lesson.name}: {len(delays)} of {moves} moves drawn, "
                f"median {median:.0f} ms, 95 % {slow:.0f} ms",
                flush=True,
            )
            if slow > LIMIT_MS or len(delays) < moves:
                missed.append(lesson.name)
    print(f"Missed in: {', '.join(missed)}" if missed else f"All follow within {LIMIT_MS} ms.")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
