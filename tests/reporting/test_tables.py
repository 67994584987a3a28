from rich.console import Console

from hybridtorch.comparison import run_comparison
from hybridtorch.reporting.tables import comparison_tables
from tests.support.contenders import Logistic, chaotic, quick_arima


def test_the_terminal_gets_scores_and_verdict_and_obeys_no_name():
    result = run_comparison(chaotic(), {"arima": quick_arima(2), "[red]a\x1b[2J": Logistic(0.1)})
    console = Console(width=80, color_system=None)
    with console.capture() as captured:
        console.print(comparison_tables(result))
    text = captured.get()
    assert "\x1b" not in text
    row = next(line for line in text.splitlines() if line.startswith("[red]a [2J"))
    assert f"{result.scores.set_index('model')['rmse'].filter(like='red').item():.4f}" in row
    assert result.sentences[0].replace("\x1b", " ") in " ".join(text.split())
