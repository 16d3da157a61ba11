"""Evidence that macrostates are real. Exact timescales are none: they hold by construction."""

from ._advice import Advice as Advice
from ._disagreement import disagreeing_runs as disagreeing_runs
from ._judge import Tested as Tested
from ._judge import judge
from ._judge import store_for as store_for
from ._judge import tested as tested
from ._judge import verdict_on as verdict_on
from ._judge import verdict_without_data as verdict_without_data
from ._judge import with_evidence as with_evidence
from ._lag import choose_lag
from ._lag import is_auto as is_auto
from ._lag import model_at as model_at
from ._predictions import ChapmanKolmogorovTest, chapman_kolmogorov, propagation_error
from ._predictions import microstates_of as microstates_of
from ._scans import LagScan, Levels, MacrostateScan, levels, scan_lags, scan_macrostates
from ._vamp_score import VampScore, vamp_score
from ._vamp_score import deal_folds as deal_folds
from ._vamp_score import held_out_scores as held_out_scores
from ._verdict import Verdict

__all__ = [
    "ChapmanKolmogorovTest",
    "LagScan",
    "Levels",
    "MacrostateScan",
    "VampScore",
    "Verdict",
    "chapman_kolmogorov",
    "choose_lag",
    "judge",
    "levels",
    "propagation_error",
    "scan_lags",
    "scan_macrostates",
    "vamp_score",
]
