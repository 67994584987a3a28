"""One declaration serves the signature, the checks and the model file."""

import inspect
import subprocess
import sys

import pytest

import hybridtorch as ht
from hybridtorch.errors import ConfigError
from hybridtorch.options import Options, checks
from hybridtorch.options.declaring import Declared, Option


class Grown(Declared):
    old: Option[int, int] = Option(default=1, check=checks.seed, help="Has always been there.")
    new: Option[bool, bool] = Option(default=True, check=checks.switch, before=False, help="New.")


def test_the_forecasters_signature_and_help_are_the_declarations():
    parameters = inspect.signature(ht.Forecaster).parameters
    assert list(parameters) == list(Options.declared())
    assert parameters["validation"].default == 0.2 and parameters["validation"].annotation is float
    assert parameters["horizon"].kind is inspect.Parameter.POSITIONAL_OR_KEYWORD
    assert parameters["seed"].kind is inspect.Parameter.KEYWORD_ONLY
    assert "seed: The same seed gives the same result." in ht.Forecaster.__init__.__doc__


def test_a_file_without_a_later_option_keeps_its_old_behaviour():
    assert Grown().new is True
    assert Grown.restored({"old": 5}) == Grown(old=5, new=False)
    assert Grown.restored(Grown(old=5).saved()) == Grown(old=5, new=True)


def test_a_changed_copy_is_checked_and_leaves_the_original():
    options = Options(past="wind")
    assert options.changed(horizon=4).horizon == 4 and options.horizon == 1
    with pytest.raises(ConfigError, match="named twice"):
        options.changed(future=["wind"])


def test_checking_options_needs_neither_torch_nor_pandas():
    code = (
        "import sys; from hybridtorch.options import Options, Plan;"
        "Options(transform='sqrt', capacity={'a': 1}); Plan(level=[80]);"
        "sys.exit(bool({'torch', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
