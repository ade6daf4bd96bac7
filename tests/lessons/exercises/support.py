import json
from functools import cache

import numpy as np

from lessons.exercises.checking import judge, lessons_with_exercises, parts_of
from lessons.exercises.writing import files_of

PARTS = {
    name: (lesson, part)
    for lesson in lessons_with_exercises()
    for name, part in parts_of(lesson).items()
}


def cells_of(lesson, solved):
    notebook, _ = files_of(lesson, solved=solved).values()
    return json.loads(notebook)["cells"]


@cache
def source_of(name):
    """The worked solution of a part."""
    cells = (cell["source"] for cell in cells_of(PARTS[name][0], solved=True))
    return next(cell for cell in cells if cell.startswith(f"def {name}(")).split("\n\n\npart_")[0]


def solution(name, old="", new=""):
    """With a mistake planted in its code, if one is given."""
    assert old in source_of(name)
    names = {"np": np}
    for code in (source_of("regressors"), source_of(name).replace(old, new)):
        exec(code, names)  # noqa: S102 (our own text)
    return names[name]


def verdict(name, function, seed=1):
    return judge(PARTS[name][1], function, np.random.default_rng(seed))
