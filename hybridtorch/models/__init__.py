"""Models, and the containers and combiners that make hybrids of them."""

from hybridtorch.models.arima import ARIMA
from hybridtorch.models.base import Model
from hybridtorch.models.baselines import LocalTrend, Nielsen, Persistence, SeasonalNaive
from hybridtorch.models.combiners.base import Combiner, Mean
from hybridtorch.models.combiners.by_lead import ByLead
from hybridtorch.models.combiners.learnt import Learnt
from hybridtorch.models.combiners.solved import (
    Convex,
    Dominance,
    InverseVariance,
    LeastSquares,
    NonNegative,
)
from hybridtorch.models.containers.censored import Censored
from hybridtorch.models.containers.decomposed import Augmented, Decomposed
from hybridtorch.models.containers.explained import Explained
from hybridtorch.models.containers.informed import Neighbours, Weather
from hybridtorch.models.containers.logarithm import Logarithm
from hybridtorch.models.containers.parallel import Parallel
from hybridtorch.models.containers.probabilistic import Probabilistic
from hybridtorch.models.containers.selection import Select
from hybridtorch.models.containers.serial import Residual, Stacked
from hybridtorch.models.containers.summarised import Summarised
from hybridtorch.models.containers.transformed import Transformed
from hybridtorch.models.direct import Direct
from hybridtorch.models.fuzzy.membership import GaussianMembership
from hybridtorch.models.fuzzy.possibilistic import Possibilistic
from hybridtorch.models.fuzzy.transition_rules import TransitionRules
from hybridtorch.models.pretrained.chronos import Chronos
from hybridtorch.models.regression.autoregression import Autoregression
from hybridtorch.models.regression.base import Regressor, Rows
from hybridtorch.models.regression.lssvm import LSSVM, KernelMachine
from hybridtorch.models.regression.network import MLP, Network, single_restart
from hybridtorch.models.regression.ridge import Linear, Ridge
from hybridtorch.models.sequence import GRU, LSTM, TCN

__all__ = [
    "ARIMA",
    "GRU",
    "LSSVM",
    "LSTM",
    "MLP",
    "TCN",
    "Augmented",
    "Autoregression",
    "ByLead",
    "Censored",
    "Chronos",
    "Combiner",
    "Convex",
    "Decomposed",
    "Direct",
    "Dominance",
    "Explained",
    "GaussianMembership",
    "InverseVariance",
    "KernelMachine",
    "Learnt",
    "LeastSquares",
    "Linear",
    "LocalTrend",
    "Logarithm",
    "Mean",
    "Model",
    "Neighbours",
    "Network",
    "Nielsen",
    "NonNegative",
    "Parallel",
    "Persistence",
    "Possibilistic",
    "Probabilistic",
    "Regressor",
    "Residual",
    "Ridge",
    "Rows",
    "SeasonalNaive",
    "Select",
    "Stacked",
    "Summarised",
    "Transformed",
    "TransitionRules",
    "Weather",
    "single_restart",
]
