"""Linear system identification in a nonlinear world.

Data runs one way: excitation → system → measurement → estimate → model → chart.
The names in `__all__` are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from vlab import theory
from vlab.analysis.chain import analyze
from vlab.analysis.result import Analysis
from vlab.analysis.trend import remove_trend
from vlab.core.data import Channel, Measurement, Record
from vlab.core.errors import InputError, Notice, VlabError
from vlab.diagnosis.comparison import Comparison, compare_models
from vlab.diagnosis.gain import predict_gain_db
from vlab.diagnosis.linearity import (
    LinearityTest,
    LinearityTests,
    analyze_linearity,
    measure_linearity,
)
from vlab.diagnosis.verdict import Verdict, judge_linearity
from vlab.nonparametric.bla import estimate_bla
from vlab.nonparametric.distortions import Distortions, Levels, analyze_distortions
from vlab.nonparametric.frf import FrequencyResponse
from vlab.nonparametric.local_polynomial import estimate_frf_lpm
from vlab.nonparametric.loop import LoopAnalysis, analyze_loop
from vlab.nonparametric.spectral import estimate_frf
from vlab.nonparametric.sweep import Sweep, measure_sweep
from vlab.nonparametric.transient import remove_transient
from vlab.parametric.blocks.curves import Curve
from vlab.parametric.blocks.model import BlockModel
from vlab.parametric.blocks.one_branch import NonlinearModel
from vlab.parametric.blocks.scan import StructureScan, scan_structures
from vlab.parametric.box_jenkins import BoxJenkins, fit_box_jenkins, fit_output_error
from vlab.parametric.linear_model import Mode
from vlab.parametric.model import TransferFunction
from vlab.parametric.nonlinear import fit_nonlinear
from vlab.parametric.orders import OrderScan, scan_orders
from vlab.parametric.state_space.diagram import StabilizationDiagram, scan_state_space
from vlab.parametric.state_space.fitting import fit_state_space
from vlab.parametric.state_space.model import StateSpace
from vlab.parametric.transfer_function import fit_transfer_function
from vlab.parametric.validation import Validation, validate
from vlab.signals.binary import prbs
from vlab.signals.multisine import Multisine, multisine
from vlab.signals.noise import Noise, PeriodicNoise, noise, periodic_noise
from vlab.signals.signal import PeriodicSignal, Signal
from vlab.signals.swept_sine import SweptSine, swept_sine
from vlab.sines.describing import DescribingFunctions, measure_describing_functions
from vlab.sines.restoring_force import RestoringForce, restoring_force
from vlab.sines.swept import SweptResponse, analyze_swept_sine
from vlab.spectra.experiment import find_lines
from vlab.spectra.lines import Lines
from vlab.spectra.periodic import PeriodStatistics, period_statistics
from vlab.theory.truth import Truth

# Charts, files and studies take a third of the time to import, so they load on first use.
if TYPE_CHECKING:
    from vlab.charts.plot import plot
    from vlab.charts.report import report_html, write_report
    from vlab.formats.opening import read_file
    from vlab.formats.recording import Recording
    from vlab.formats.responses.importing import import_frf
    from vlab.periods.reading import read_data
    from vlab.store.description import export_signal, load_signal
    from vlab.store.own import load, save
    from vlab.store.results import export
    from vlab.studies.scores import Score
    from vlab.studies.study import Study, run_study
else:
    _LATE = {
        "plot": "vlab.charts.plot",
        "report_html": "vlab.charts.report",
        "write_report": "vlab.charts.report",
        "read_data": "vlab.periods.reading",
        "export_signal": "vlab.store.description",
        "load_signal": "vlab.store.description",
        "load": "vlab.store.own",
        "save": "vlab.store.own",
        "read_file": "vlab.formats.opening",
        "import_frf": "vlab.formats.responses.importing",
        "Recording": "vlab.formats.recording",
        "export": "vlab.store.results",
        "Score": "vlab.studies.scores",
        "Study": "vlab.studies.study",
        "run_study": "vlab.studies.study",
    }

    def __getattr__(name: str) -> object:
        if name not in _LATE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_LATE[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LATE})


__all__ = [
    "Analysis",
    "BlockModel",
    "BoxJenkins",
    "Channel",
    "Comparison",
    "Curve",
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
    "StabilizationDiagram",
    "StateSpace",
    "StructureScan",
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
    "fit_state_space",
    "fit_transfer_function",
    "import_frf",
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
    "remove_trend",
    "report_html",
    "restoring_force",
    "run_study",
    "save",
    "scan_orders",
    "scan_state_space",
    "scan_structures",
    "swept_sine",
    "theory",
    "validate",
    "write_report",
]
