"""The four studies of Orioli and Faccioli (2016), arXiv:1604.07614, computed from the data."""

from ._alanine import alanine
from ._bpti import bpti
from ._funnel import funnel
from ._study import Study
from ._study_folder import deliver_studies as deliver_studies
from ._toy import toy

__all__ = ["Study", "alanine", "bpti", "funnel", "toy"]
