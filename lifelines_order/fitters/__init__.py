"""The fitters, and their curves. All are in `lifelines_order` too."""

from .curve import IncidenceCurve, OrderedCurve
from .hazard import HazardOrderFitter
from .incidence import IncidenceOrderFitter
from .intensity import IntensityRatioFitter
from .joint import JointOrderFitter
from .joint_reference import JointReferenceFitter
from .likelihood_ratio import LikelihoodRatioOrderFitter
from .stochastic import StochasticOrderFitter

__all__ = [
    "HazardOrderFitter",
    "IncidenceCurve",
    "IncidenceOrderFitter",
    "IntensityRatioFitter",
    "JointOrderFitter",
    "JointReferenceFitter",
    "LikelihoodRatioOrderFitter",
    "OrderedCurve",
    "StochasticOrderFitter",
]
