import numpy as np
import pytest

import vlab
from lessons import check_exercise
from tests.lessons.exercises.support import PARTS, solution, verdict


def answers_of(name):
    return PARTS[name][1](np.random.default_rng(0)).answers


@pytest.mark.parametrize("name", PARTS)
def test_the_solution_passes_and_a_remembered_result_fails(name):
    right = solution(name)
    assert all(verdict(name, right, seed).right for seed in range(3))
    result = right(*PARTS[name][1](np.random.default_rng(1)).arguments.values())
    assert not verdict(name, lambda *_: result).right


@pytest.mark.parametrize("name", [name for name in PARTS if answers_of(name)[0].kind != "lines"])
@pytest.mark.parametrize(("factor", "side"), [(2, "large"), (0.5, "small")])
def test_a_factor_of_two_is_named_in_each_result(name, factor, side):
    right, answers = solution(name), answers_of(name)
    for at, answer in enumerate(answers):

        def planted(*arguments, at=at):
            result = right(*arguments)
            if len(answers) == 1:
                return factor * result
            return [factor * each if i == at else each for i, each in enumerate(result)]

        feedback = verdict(name, planted)
        assert not feedback.right
        assert feedback.text.startswith(f"{answer.name} is too {side} by a factor of two")


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        ("harmonics", "2 * abs", "abs", "gives A/2"),
        ("harmonics", "H + 1", "H", "Check the ends"),
        ("square_lines", " + list(-lines)", "", "minus sign"),
        ("square_lines", ">= 0", "> 0", "lacks 0. Line 0 counts"),
        ("cube_lines", " if k >= 0", "", "negative lines"),
        ("multisine", "np.cos", "np.sin", "not sines"),
        ("multisine", "+ phi", "+ np.radians(phi)", "degrees"),
        ("multisine", "np.arange(N)", "np.linspace(0, N, N)", "next period"),
        ("amplitudes_and_phases", "angle(U)", "angle(U, deg=True)", "in degrees"),
        ("amplitudes_and_phases", "2 * abs(U)", "2 * U", "must be real"),
        ("crest_factor", "abs(u)", "u", "abs before max"),
        ("crest_factor", "u**2", "u^2", "not x^2"),
        ("sort_lines", "excited[0],", "1,", "outside the band"),
        ("sort_lines", "== 1], empty[empty % 2 == 0", "== 0], empty[empty % 2 == 1", "order"),
        ("average_periods", "(P - 1)", "P", "by P - 1, not by P"),
        ("average_periods", "P * (P - 1)", "P - 1", "1/P is missing"),
        ("average_periods", "y, axis=1", "y, axis=0", "wrong axis"),
        ("average_periods", "abs(spectra - Y)", "(spectra - Y)", "conjugate"),
        ("level_db", "10 *", "20 *", "10 against 20"),
        ("level_db", "log10", "log", "natural logarithm"),
        ("level_db", "Y[lines]", "2 * Y[lines]", "6 dB too high: a factor of two"),
        ("level_db", "np.mean", "np.sum", "not sums"),
        ("best_gain", "np.sum(u * y) / np.sum(u**2)", "1.5", "same for all data"),
        ("best_gain", "np.sum(u * y)", "3 * np.sum(u * y)", "3 times the truth"),
        ("best_gain", "np.sum(u**2)", "0", "nan or inf"),
        ("best_gain", "np.sum(u * y) / np.sum(u**2)", "'two'", "of type str"),
        ("best_gain", "(u, y)", "(u)", "Keep its arguments"),
        ("best_gain", "np.sum(u**2)", "energy", "NameError"),
        ("best_polynomial", "[0]", "", "of type tuple"),
        ("best_polynomial", "[0]", "[0][::-1]", "reversed"),
        ("bussgang_gain", "/ rms**2", "/ rms", "not by rms"),
        ("bla", "np.conj(U)", "U", "conjugate of U is missing"),
        ("bla", "Y * np.conj(U)", "np.conj(Y) * U", "wrong factor"),
        ("bla", "axis=0", "axis=1", "wrong axis"),
        ("bla", ", axis=0", "", "all axes at once"),
        ("bla", "axis=0", "axis=0, keepdims=True", "squeeze"),
        ("distortion_power", "(M - 1)", "M", "M - 1, not by M"),
        ("regressors", "column_stack", "array", "transpose"),
        ("local_fit", "lstsq(K, near)[0]", "solve(K.T @ K, K.T @ near)", "conjugate is missing"),
        ("local_fit", " - 6", "", "six values"),
        ("local_fit", "theta[0], variance", "theta[0]", "return 2 values"),
        ("true_error_db", "G - G_true", "abs(G) - abs(G_true)", "phase errors"),
        ("frf_of_each", "axis=1", "axis=0", "check each axis"),
        ("bla_and_total_variance", "(M - 1)", "M", "M - 1, not by M"),
        ("bla_and_total_variance", "M * (M - 1)", "M - 1", "1/M is missing"),
        ("noise_variance", "M**2", "M", "1/M is missing"),
        ("noise_variance", "P * (P - 1)", "(P - 1)", "1/P is missing"),
        ("distortion_variance", ", 0)", ", -99)", "cannot be negative"),
        ("frf_at_one_line", "inv(U)", "inv(U.T)", "transposed"),
        ("frf_matrix", ".conj()", "", "conjugate is missing"),
        ("orthogonal_inputs", "first[i]", "first[e]", "wrong axis"),
        ("textbook_variance", "len(u) - 1", "len(u)", "N - 1, not by N"),
        ("leave_one_out", ", axis=0", "", "wrong axis"),
        ("jackknife_variance", "(M - 1) / M", "1 / (M - 1)", "share most of their data"),
        ("jackknife_variance", "(M - 1) / M", "1", "M against M - 1"),
        ("indirect_frf", "np.conj(R)", "R", "conjugate of R is missing"),
        ("indirect_frf", "np.conj(R)", "np.conj(U)", "direct estimate"),
        ("interpolate_frf", "excited, G)", "excited, G.real)", "only the real part"),
        ("corrected_power", "Y - G", "Y + G", "do not add"),
        ("corrected_power", "Y - G * U", "U - G * Y", "swapped"),
        ("interpolate_frf", "lines, excited, G)", "excited, lines, G)", "The order is np.interp"),
        ("frf_at_one_line", "Y @", "Y *", "matrix product"),
        ("frf_at_one_line", "Y @ np.linalg.inv(U)", "np.linalg.inv(U) @ Y", "check their order"),
        ("orthogonal_inputs", "2j", "2", "needs j"),
        ("jackknife_variance", "(M - 1) / M", "M - 1 / M", "brackets"),
        ("jackknife_variance", "np.sum", "np.mean", "divides it by M"),
    ],
)
def test_a_planted_mistake_is_named(name, old, new, named):
    feedback = verdict(name, solution(name, old, new))
    assert not feedback.right
    assert named in feedback.text
    assert feedback.text.isascii()


def by_inverse_dft(period, lines, amplitudes, phases):
    spectrum = np.zeros(period, complex)
    spectrum[lines] = period * amplitudes / 2 * np.exp(1j * phases)
    spectrum[-lines] = spectrum[lines].conj()
    return np.fft.ifft(spectrum)


def by_sampling(f, rms):
    u = np.random.default_rng(1).normal(0, rms, 100_000)
    return np.mean(u * f(u)) / rms**2


def in_place(frfs):
    mean = frfs.mean(axis=0)
    frfs -= mean
    return [mean, (frfs * frfs.conj()).mean(axis=0) / (len(frfs) - 1)]


def up_to_a_whole_turn(u, lines):
    spectrum = np.fft.fft(u)[lines] / len(u)
    return np.array([2 * abs(spectrum), np.angle(spectrum) % (2 * np.pi)])


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("multisine", by_inverse_dft),
        ("bussgang_gain", by_sampling),
        ("bla_and_total_variance", in_place),
        ("amplitudes_and_phases", up_to_a_whole_turn),
        ("square_lines", lambda ks: {abs(a + s * b) for a in ks for b in ks for s in (1, -1)}),
        ("square_lines", lambda ks: [abs(a + s * b) for a in ks for b in ks for s in (1.0, -1)]),
        ("crest_factor", lambda u: np.float32(max(abs(u)) / u.std())),
        ("best_gain", lambda u, y: np.polyfit(u, y, 1)[0]),
        ("best_polynomial", lambda u, y, degree: list(np.polyfit(u, y, degree)[::-1])),
        ("frf_matrix", lambda u, y: y @ np.linalg.pinv(u)),
        ("indirect_frf", lambda r, u, y: (y / r).mean(axis=0) / (u / r).mean(axis=0)),
        ("noise_variance", lambda u, y: (y / u[:, None]).var(1, ddof=1).mean(0) / y[..., 0].size),
    ],
)
def test_another_right_method_passes(name, function):
    assert all(verdict(name, function, seed).right for seed in range(3))


def test_an_exception_shows_the_student_s_own_line():
    def best_gain(u, y):
        return np.linalg.solve(u, y)

    assert "return np.linalg.solve(u, y)" in verdict("best_gain", best_gain).text


def test_each_check_has_new_data(capsys):
    seen = []
    for _ in range(2):
        assert check_exercise("what-best-means/best_gain", lambda u, y: seen.append(u[0])) is False
    assert seen[0] != seen[1]
    assert "best_gain: NOT YET" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("part", "function", "message"),
    [
        (None, abs, "robust-method/noise_variance"),
        ("robust", abs, "robust-method"),
        ("robust-method/other", abs, "noise_variance"),
        ("robust-method/noise_variance", np.ones(3), "no brackets"),
    ],
)
def test_a_wrong_call_says_the_way_out(part, function, message):
    with pytest.raises(vlab.InputError, match=message):
        check_exercise(part, function)
