"""The file, the variants, the key and the reference solution."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import vlab
from lessons.assignments.answers import blank_file, parse_file, read_answer, self_check
from lessons.assignments.grading import grade
from lessons.assignments.key import answer_key, excess_error_db
from lessons.assignments.reference import ReferenceRun
from lessons.assignments.roster import read_roster
from lessons.assignments.spec import Assignment, source_of
from lessons.assignments.variant import Variant, stated_design
from tests.lessons.assignments.support import QUICK, SECRET


def parsed(text=QUICK):
    return Assignment.parse("file", text.encode())


def with_questions(*tables, base=QUICK):
    blocks = (f'[[questions]]\nname = "q{at}"\n{table}\n' for at, table in enumerate(tables))
    return parsed(base[: base.index("[[questions]]")] + "".join(blocks))


@pytest.mark.parametrize(
    ("old", "new", "field"),
    [
        ('system = "duffing"', 'system = "mine.py"', "plant.system"),
        ("m = [3e-6, 9e-6]", "m = [9e-6, 3e-6]", "plant.hidden.m: the range must run"),
        ("m = [3e-6, 9e-6]", "m = [-1, 1]", "plant.hidden.m: m=-1"),
        ("m = [3e-6, 9e-6]", "mass = [1, 2]", "plant.hidden.mass: duffing has no setting"),
        ("k2 = 0,", "m = 1,", "plant.hidden.m: it is fixed as well"),
        ("period = 256", "period = 256\nband_hz = [0, 900]", "signal: band_hz"),
        ("time_s = 10", "time_s = 0.1", "budget.time_s: the questions need"),
        ("time_s = 10", "time_s = 1e9", "budget.time_s: it buys more"),
        ("time_s = 10", "time_s = nan", "budget.time_s"),
        ("max_rms = 0.03", "max_rms = 0.001", "budget.max_rms"),
        ("tolerance_percent = 1", "", "questions.0.quantity: give either"),
        ("tolerance_percent = 1", "tolerence = 1", "questions.0.quantity.tolerence"),
        ('quantity = "resonance"', 'quantity = "gain"', "give tolerance, in dB"),
        ('name = "why"', 'name = "model"', "questions.3.name: model is used twice"),
        ('title = "A quick one"', 'title = "x"\ndeadline = "soon"', "deadline"),
        ("version = 1", "version = 2", "version"),
    ],
)
def test_a_mistake_is_reported_with_its_field(old, new, field):
    with pytest.raises(vlab.InputError, match=re.escape(field)):
        parsed(QUICK.replace(old, new))


def test_variants_follow_from_the_secret_and_the_id_and_fill_their_ranges():
    assignment = Assignment.parse("duffing", source_of("duffing-1"))
    drawn = [Variant.drawn(assignment, str(n), SECRET).settings for n in range(400)]
    assert Variant.drawn(assignment, "7", SECRET).settings == drawn[7]
    assert Variant.drawn(assignment, "007", SECRET).settings != drawn[7]
    assert Variant.drawn(assignment, "7", SECRET + "!").settings != drawn[7]
    m, k1, k3 = (np.array([each[name] for each in drawn]) for name in ("m", "k1", "k3"))
    assert stats.kstest(m, stats.loguniform(2.5e-6, 1.1e-5).cdf).pvalue > 1e-3
    assert stats.kstest(k1, stats.uniform(0.8, 1.0).cdf).pvalue > 1e-3
    assert stats.binomtest(int((k3 > 0).sum()), 400).pvalue > 1e-3
    assert abs(np.corrcoef(m, k1)[0, 1]) < 4 / 20


def test_the_key_of_a_linear_plant_is_its_closed_form():
    assignment = with_questions(
        *(
            f'kind = "quantity"\ntolerance = 1\nquantity = {quantity}'
            for quantity in (
                '"resonance"',
                '"damping"',
                '"gain"\nat_hz = 61.3',
                '"phase"\nat_hz = 61.3',
                '"corner"',
            )
        )
    )
    variant = Variant.drawn(assignment, "a", SECRET)
    m, d, k = variant.settings["m"], variant.settings["d"], 0.9906

    def response(hz):
        return 1 / np.polyval([m, d, k], 2j * np.pi * hz)

    lowest_hz = variant.measure(stated_design(assignment), "x").excited[0] * 1220 / 256
    corner_hz = optimize.brentq(
        lambda hz: 20 * np.log10(abs(response(hz) / response(lowest_hz))) + 3, 50, 200
    )
    expected = [
        np.sqrt(k / m) / (2 * np.pi),
        d / (2 * np.sqrt(k * m)),
        20 * np.log10(abs(response(61.3))),
        np.angle(response(61.3), deg=True),
        corner_hz,
    ]
    assert list(answer_key(variant).values()) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("fixed", "right"),
    [
        ("k2 = 0, k3 = 3", ("odd", "hardening", "no")),
        ("k2 = 0.2, k3 = -0.05", ("even", "softening", "yes")),
    ],
)
def test_the_truth_decides_the_choices(fixed, right):
    assignment = with_questions(
        'kind = "choice"\nchoice = "parity"',
        'kind = "choice"\nchoice = "spring"',
        'kind = "choice"\nchoice = "linear-enough"\naccuracy_db = '
        + ("-50" if "no" in right else "-20"),
        base=QUICK.replace("k2 = 0, k3 = 0", fixed),
    )
    key = answer_key(Variant.drawn(assignment, "a", SECRET))
    typed = {f"q{at}": answer for at, answer in enumerate(right)}
    assert [each.points for each in grade(assignment, key, typed)] == [1, 1, 1]
    opposite = {"odd": "even", "hardening": "softening", "no": "yes"}
    opposite |= {b: a for a, b in opposite.items()}
    wrong = {name: opposite[answer] for name, answer in typed.items()}
    assert [each.points for each in grade(assignment, key, wrong)] == [0, 0, 0]


def test_a_model_is_scored_by_its_excess_error():
    """A gain that is off by e adds |e Y|² to the noise's power at each line."""
    assignment = with_questions('kind = "model"')
    variant = Variant.drawn(assignment, "a", SECRET)
    key, (m, d) = answer_key(variant), (variant.settings[name] for name in "md")
    frequency_hz = np.array(next(iter(key.values()))[0])
    response = 1 / np.polyval([m, d, 0.9906], 2j * np.pi * frequency_hz)
    signal_to_noise = np.abs(response) ** 2 * 0.022**2 / (2 * response.size) / (1e-6 / 256)

    def excess_db(text):
        (found,) = grade(assignment, key, {"q0": text})
        return float(re.search(r"error is ([\d.]+) dB", found.feedback)[1]), found.points

    assert excess_db(f"numerator: 1\ndenominator: {m} {d} 0.9906") == (0, 1)
    expected = 10 * np.log10(1 + np.mean(0.1**2 * signal_to_noise))
    found, points = excess_db(f"numerator: 1.1\ndenominator: {m}, {d}, 0.9906")
    assert (found, points) == (pytest.approx(expected, abs=2), 0)

    def table(values):
        rows = (f"{hz};{z.real};{z.imag}" for hz, z in zip(frequency_hz, values, strict=True))
        return "\n".join(["Frequency (Hz);Real;Imaginary", *rows]).replace(".", ",")

    assert excess_db(table(response)) == (0, 1)
    assert excess_db(table(response.conj()))[1] == 0
    assert excess_db("numerator: 1e140\ndenominator: 1e-140 0")[1] == 0


@pytest.mark.parametrize(
    ("form", "typed", "cause"),
    [
        ("a number in Hz", "70 rad/s", "in Hz"),
        ("a number in Hz", "about 70", "one number"),
        ("even or odd", "both", "even or odd"),
        ("a model", "numerator: 1,2\ndenominator: 1 2", "one number or several"),
        ("a model", "numerator: 1", "two lines"),
        ("a model", "numerator: nan\ndenominator: 1", "not a number"),
        ("a model", "1 2 3\n" * 9, "does not name the columns"),
    ],
)
def test_the_self_check_says_what_the_grader_cannot_read(form, typed, cause):
    (reading,) = self_check({"q": form}, {"q": typed})
    assert not reading.readable
    assert cause in reading.text


_WORDS = (
    "numerator:|denominator:|delay:|domain: z|frequency_hz,real,imaginary|id;name|\n|\n| |,|;|\t|"
    '"|1|0|-2,5|1e308|nan|\0|é|[q] <a model>|1,2,3\n|2,0,0\n|vlab answers, version 1\n|'
    "assignment: a\nticket: b\n"
)
_PIECES = st.lists(st.sampled_from(_WORDS.split("|")), max_size=25).map("".join)


@given(_PIECES | st.text(max_size=40))
def test_no_text_crashes_a_parser(text):
    content = text.encode(errors="replace")
    attempts = [
        lambda: read_answer("a model", text).at(np.array([0.5, 2.0])).shape == (2,),
        lambda: np.isfinite(read_answer("a number in Hz", text)),
        lambda: parse_file("file", content).ticket,
        lambda: read_roster("file", content)[0].id,
        lambda: Assignment.parse("file", content),
    ]
    for attempt in attempts:
        try:
            with np.errstate(all="ignore"):
                assert attempt()
        except vlab.InputError as error:
            assert len(str(error)) > 10  # noqa: PT017


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_answer_file_survives_an_editor(encoding):
    text = blank_file(parsed(), "007", "abc").replace("<yes or no>", "<yes or no> yes")
    found = parse_file("file", f"{text}Ça dépend.\r\n[sic] more\r\n".encode(encoding))
    assert found.answers == {
        "resonance": "",
        "linear": "yes",
        "model": "",
        "why": "Ça dépend.\n[sic] more",
    }


def test_a_question_that_cannot_be_met_is_reported():
    strict = parsed(QUICK.replace("tolerance_percent = 1", "tolerance_percent = 1e-6"))
    (unmet,) = ReferenceRun.of(strict, "abc", SECRET).unmet
    assert unmet.startswith("resonance cannot be met")
    diverging = parsed(QUICK.replace("k3 = 0", "k3 = -900"))
    assert len(ReferenceRun.of(diverging, "abc", SECRET).failures) == 3


def test_the_stored_sums_give_the_error_on_the_validation_data():
    assignment = with_questions('kind = "model"')
    variant = Variant.drawn(assignment, "a", SECRET)
    (sums,) = answer_key(variant).values()
    data = variant.measure(stated_design(assignment, realizations=16, periods=1), "validation")
    u, y = (np.fft.rfft(each[:, 0, 0])[:, data.excited] for each in (data.u, data.y))
    polynomial = [variant.settings["m"], variant.settings["d"], 0.9906]
    true = 1 / np.polyval(polynomial, 2j * np.pi * data.excited * data.fs_hz / data.period)
    wrong = true * (1.01 + 0.02j)
    errors, least = (np.sum(np.abs(y - each * u) ** 2, axis=0) for each in (wrong, true))
    floor = 1e-6 * np.sum(np.abs(y) ** 2, axis=0)
    expected = 10 * np.log10(np.mean((errors + floor) / (least + floor)))
    assert excess_error_db(sums, lambda _: wrong) == pytest.approx(expected, abs=1e-4)
