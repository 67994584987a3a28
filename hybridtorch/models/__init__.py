"""Models, and the containers and combiners that make hybrids of them."""

from hybridtorch.models.arima import ARIMA
from hybridtorch.models.autoregression import Autoregression
from hybridtorch.models.base import Model
from hybridtorch.models.baselines import Nielsen, Persistence, SeasonalNaive
from hybridtorch.models.combiners import (
    Combiner,
    Convex,
    Dominance,
    InverseVariance,
    LeastSquares,
    Mean,
    NonNegative,
)
from hybridtorch.models.decomposed import Augmented, Decomposed
from hybridtorch.models.explained import Explained
from hybridtorch.models.learnt_combiner import Learnt
from hybridtorch.models.local_trend import LocalTrend
from hybridtorch.models.lssvm import LSSVM, KernelMachine
from hybridtorch.models.membership import GaussianMembership
from hybridtorch.models.mlp import MLP
from hybridtorch.models.network import Network, single_restart
from hybridtorch.models.parallel import Parallel
from hybridtorch.models.possibilistic import Possibilistic
from hybridtorch.models.regressor import Regressor, Rows
from hybridtorch.models.ridge import Linear, Ridge
from hybridtorch.models.selection import Select
from hybridtorch.models.serial import Residual, Stacked
from hybridtorch.models.summarised import Summarised
from hybridtorch.models.transformed import Transformed
from hybridtorch.models.transition_rules import TransitionRules

__all__ = [
    "ARIMA",
    "LSSVM",
    "MLP",
    "Augmented",
    "Autoregression",
    "Combiner",
    "Convex",
    "Decomposed",
    "Dominance",
    "Explained",
    "GaussianMembership",
    "InverseVariance",
    "KernelMachine",
    "Learnt",
    "LeastSquares",
    "Linear",
    "LocalTrend",
    "Mean",
    "Model",
    "Network",
    "Nielsen",
    "NonNegative",
    "Parallel",
    "Persistence",
    "Possibilistic",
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
    "single_restart",
]
