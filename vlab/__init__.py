"""Linear system identification in a nonlinear world.

Data runs one way: excitation → system → measurement → estimate → model → chart.
The names in `__all__` are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from vlab import theory
from vlab._analysis import Analysis, analyze
from vlab._data import Channel, Measurement, Record
from vlab._errors import InputError, Notice, VlabError
from vlab.nonparametric._bla import estimate_bla
from vlab.nonparametric._describing import DescribingFunctions, measure_describing_functions
from vlab.nonparametric._distortions import Distortions, Levels, analyze_distortions
from vlab.nonparametric._experiment import find_lines
from vlab.nonparametric._frf import FrequencyResponse
from vlab.nonparametric._gain import predict_gain_db
from vlab.nonparametric._linearity import (
    LinearityTest,
    LinearityTests,
    analyze_linearity,
    measure_linearity,
)
from vlab.nonparametric._lines import Lines
from vlab.nonparametric._local_polynomial import estimate_frf_lpm
from vlab.nonparametric._loop import LoopAnalysis, analyze_loop
from vlab.nonparametric._restoring_force import RestoringForce, restoring_force
from vlab.nonparametric._spectra import PeriodStatistics, period_statistics
from vlab.nonparametric._spectral import estimate_frf
from vlab.nonparametric._sweep import Sweep, measure_sweep
from vlab.nonparametric._swept import SweptResponse, analyze_swept_sine
from vlab.nonparametric._transient import remove_transient
from vlab.nonparametric._truth import Truth
from vlab.nonparametric._verdict import Verdict, judge_linearity
from vlab.parametric._box_jenkins import BoxJenkins, fit_box_jenkins, fit_output_error
from vlab.parametric._comparison import Comparison, compare_models
from vlab.parametric._model import Mode, TransferFunction
from vlab.parametric._nonlinear import NonlinearModel, fit_nonlinear
from vlab.parametric._orders import OrderScan, scan_orders
from vlab.parametric._transfer_function import fit_transfer_function
from vlab.parametric._validation import Validation, validate
from vlab.signals._binary import prbs
from vlab.signals._multisine import Multisine, multisine
from vlab.signals._noise import Noise, PeriodicNoise, noise, periodic_noise
from vlab.signals._signal import PeriodicSignal, Signal
from vlab.signals._swept_sine import SweptSine, swept_sine

# Charts, files and studies take a third of the time to import, so they load on first use.
if TYPE_CHECKING:
    from vlab.charts._plot import plot
    from vlab.charts._report import report_html, write_report
    from vlab.files._data import read_data
    from vlab.files._description import export_signal, load_signal
    from vlab.files._own import load, save
    from vlab.files._read import read_file
    from vlab.files._recording import Recording
    from vlab.files._results import export
    from vlab.studies._scores import Score
    from vlab.studies._study import Study, run_study
else:
    _LATE = {
        "plot": "vlab.charts._plot",
        "report_html": "vlab.charts._report",
        "write_report": "vlab.charts._report",
        "read_data": "vlab.files._data",
        "export_signal": "vlab.files._description",
        "load_signal": "vlab.files._description",
        "load": "vlab.files._own",
        "save": "vlab.files._own",
        "read_file": "vlab.files._read",
        "Recording": "vlab.files._recording",
        "export": "vlab.files._results",
        "Score": "vlab.studies._scores",
        "Study": "vlab.studies._study",
        "run_study": "vlab.studies._study",
    }

    def __getattr__(name: str) -> object:
        if name not in _LATE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_LATE[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LATE})


__all__ = [
    "Analysis",
    "BoxJenkins",
    "Channel",
    "Comparison",
    "DescribingFunctions",
    "Distortions",
    "FrequencyResponse",
    "InputError",
    "Levels",
    "LinearityTest",
    "LinearityTests",
    "Lines",
    "LoopAnalysis",
    "Measurement",
    "Mode",
    "Multisine",
    "Noise",
    "NonlinearModel",
    "Notice",
    "OrderScan",
    "PeriodStatistics",
    "PeriodicNoise",
    "PeriodicSignal",
    "Record",
    "Recording",
    "RestoringForce",
    "Score",
    "Signal",
    "Study",
    "Sweep",
    "SweptResponse",
    "SweptSine",
    "TransferFunction",
    "Truth",
    "Validation",
    "Verdict",
    "VlabError",
    "analyze",
    "analyze_distortions",
    "analyze_linearity",
    "analyze_loop",
    "analyze_swept_sine",
    "compare_models",
    "estimate_bla",
    "estimate_frf",
    "estimate_frf_lpm",
    "export",
    "export_signal",
    "find_lines",
    "fit_box_jenkins",
    "fit_nonlinear",
    "fit_output_error",
    "fit_transfer_function",
    "judge_linearity",
    "load",
    "load_signal",
    "measure_describing_functions",
    "measure_linearity",
    "measure_sweep",
    "multisine",
    "noise",
    "period_statistics",
    "periodic_noise",
    "plot",
    "prbs",
    "predict_gain_db",
    "read_data",
    "read_file",
    "remove_transient",
    "report_html",
    "restoring_force",
    "run_study",
    "save",
    "scan_orders",
    "swept_sine",
    "theory",
    "validate",
    "write_report",
]
