"""Several models on the same origins, with the results in a folder."""

from hybridtorch import __version__
from hybridtorch.core.progress import show_progress
from hybridtorch.data import write_csv
from hybridtorch.jobs import Config, Say, bands
from hybridtorch.jobs.checks import check_config
from hybridtorch.jobs.folder import Results, claimed, write_json
from hybridtorch.jobs.source import Source, read_source
from hybridtorch.jobs.steps import Run, late_step, recorded_warnings, stage


def compare(config: Config, say: Say) -> Run:
    """Compare `models`. One that fails is listed with its error, and the others go on."""
    check_config(config)
    with claimed(config["out"]) as folder, show_progress():
        results = Results(folder)
        source = read_source(config["data"])
        say(source.reading.short())
        return _compare(source, config | {"data": source.config}, results, say)


def _compare(source: Source, config: Config, results: Results, say: Say) -> Run:
    with stage("Loading PyTorch"):
        from hybridtorch.auditing import audit_forecasts
        from hybridtorch.comparison import run_comparison
        from hybridtorch.jobs.building import arguments_of
        from hybridtorch.jobs.scoring import scores_of
        from hybridtorch.reporting.report import write_compare_report

    errors: list[str] = []
    with recorded_warnings() as notes:
        result = run_comparison(
            source.frame,
            config["models"],
            level=bands.USUAL if config["level"] == "auto" else config["level"],
            **{key: config[key] for key in ("test", "seeds", "reference", "stride", "refit")},
            **arguments_of(config, source, results.folder),
        )
        metrics = {
            "hybridtorch": __version__,
            **{key: config[key] for key in ("protocol", "horizon", "reference")},
            "winner": result.winner,
            **scores_of(result),
            "failed_models": result.failures,
            "failed_series": result.left_out,
            "warnings": notes,
            "errors": errors,
        }
        text = results.begin(config, say)
        write_csv(result.frame(), results.path("comparison.csv"))
        write_csv(result.backtest, results.path("backtest.csv"))
        write_json(results.path("metrics.json"), metrics)
        with late_step("Writing the report", "No report was written", errors):
            best = result.fitted.get(result.recommended)
            write_compare_report(
                results.path("report.html"),
                result,
                source.frame,
                reading=source.reading,
                audit=audit_forecasts(best, source.frame) if best else None,
                config=text,
                command="hybridtorch compare --config config.yaml",
                credit=source.credit,
                notes=notes,
            )
    return Run(results.folder, results.publish(metrics, say), result)
