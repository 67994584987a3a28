"""A frame as mini-batches, for a Lightning `Trainer` of your own."""

from dataclasses import replace
from typing import Any

import torch
from lightning import LightningDataModule
from torch.utils.data import DataLoader

from hybridtorch.core.random import seeded
from hybridtorch.core.span import Span
from hybridtorch.core.trainer_options import TrainerOptions
from hybridtorch.data.interchange import any_frame_to_fit
from hybridtorch.errors import ConfigError, FitError, check_count
from hybridtorch.forecaster.fitting import Fitter
from hybridtorch.frames import Panel
from hybridtorch.models import Model
from hybridtorch.models.base import fit_model
from hybridtorch.options import Options
from hybridtorch.pipeline.preparation import Preparation
from hybridtorch.training.chunks import Stretches, loader_of, stretches_of

_NOT_FOR_DATA = ("model", "decomposition", "transform", "finetune", "trainer", "protocol")


class DataModule(LightningDataModule):
    """Turns a frame, with any weather runs, into scaled batches of `ht.training.Chunk`.

    The series are screened, filled and scaled as a `Forecaster` does it, and they share one model.
    Their last `test` steps are for `Trainer.test`. Of the rest, the last `validation` share is for
    validation, from one time on for all series, and the model learns from what comes before.

    A model that it has not fed before is first fitted, without any gradient step: statsmodels
    estimates ARIMA, and networks take their shapes. The model then remembers how its inputs were
    prepared, so `Forecaster(model).calibrate(data)` goes on from there.

    Args:
        data: as for `Forecaster.fit`. The series may start and end at different times.
        horizon: how many steps ahead to forecast.
        weather: the `future` of `Forecaster.fit`.
        sites: as in `Forecaster.fit`.
        test: how many of the last steps are kept for testing.
        batch_size: about how many origins a training batch has. By default 1,024.
        workers: processes that gather the batches.
        options: those of `Forecaster` that concern the data, such as `past`, `future`, `capacity`,
            `neighbours`, `validation` and `loss`.

    Attributes:
        series: the series' names, to which a batch's `ids` point.
    """

    @any_frame_to_fit
    def __init__(
        self,
        data: Any,
        horizon: int = 1,
        *,
        weather: Any = None,
        sites: Any = None,
        test: int = 0,
        batch_size: int | None = None,
        workers: int = 0,
        **options: Any,
    ) -> None:
        super().__init__()
        if wrong := [name for name in _NOT_FOR_DATA if name in options]:
            raise ConfigError(f"{wrong[0]} is no option of the data. Build it into the model.")
        if options.get("pooling", "global") != "global":
            raise ConfigError("A DataModule feeds one model for all series. Leave pooling out.")
        # Batches are gathered on the CPU, and the Trainer moves them.
        trainer = TrainerOptions("cpu", batch_size=batch_size, max_steps=0)
        options["pooling"] = "global"
        given = Options(horizon=horizon, trainer=trainer, **options)
        self.panel = Panel.of(data, given.columns, future=weather, sites=sites)
        self.options, self.test = self.panel.settled(given), check_count("test", test, 0)
        self.workers, self.series = check_count("workers", workers, 0), list[Any]()
        self._model: Model | None = None

    def setup(self, stage: str) -> None:
        model = self.trainer.lightning_module if self.trainer else self._model
        if model is not self._model:
            self.prepare(model)  # type: ignore[arg-type]

    def prepare(self, model: Model) -> None:
        """Make the batches for a model, and fit it if it is new. A `Trainer` calls this itself."""
        if not isinstance(model, Model):
            raise ConfigError(
                f"A DataModule feeds a Model, not a {type(model).__name__}. For a network from "
                "lags to steps, use ht.models.Autoregression(network)."
            )
        options, panel = Preparation.of(model).adopted_by(self.options), self.panel
        fitter = Fitter(model, options, panel.step, panel.sites, bool(model.preparation_record))
        whole = panel.inputs(options)
        last = max(series.ds[-1] for series in whole if len(series))
        stamps = next(s.ds for s in whole if len(s) and s.ds[-1] == last)
        end = stamps[max(len(stamps) - 1 - self.test, 0)]
        early = [s.head(int(s.ds.searchsorted(end, "right")), options.horizon) for s in whole]
        assembly, fits, self._span = fitter.prepared(early)
        head, self.series = self._span.split()[0], [fit.history.name for fit in fits]
        if not model.preparation_record:
            if model.needs().context is None and (options.runs or options.neighbours):
                raise ConfigError(
                    f"{type(model).__name__} reads neither weather runs nor neighbours. Put it "
                    "inside ht.models.Weather or ht.models.Neighbours."
                )
            with seeded(options.seed, model, head.y.device):
                fit_model(model.to(head.y), head)
            model.float()
        known = assembly.preparation(fits, head.layout.static)
        rows = (head.observed.cumsum(1).argmax(1)).tolist()
        until = max(fit.history.seconds(row) for fit, row in zip(fits, rows, strict=True))
        if not model.preparation_record:
            replace(known, until=until).note_on(model)
        self._until, self._model = until, model
        kept = [series for series in whole if series.name in self.series]
        self._whole = (
            replace(fitter, keeps_weights=True).prepared(kept)[2] if self.test else self._span
        )
        self._ends = torch.tensor([len(fit.history) for fit in fits], device="cpu")

    def train_dataloader(self) -> DataLoader:
        model, known = self._fed(), Preparation.of(self._fed())
        replace(known, until=max(known.until, self._until)).note_on(model)
        return self._loader(stretches_of(model, self._seen(self._span), "train"), shuffle=True)

    def val_dataloader(self) -> DataLoader:
        return self._loader(stretches_of(self._fed(), self._seen(self._span), "validation"))

    def test_dataloader(self) -> DataLoader:
        """Return the origins whose targets lie in the test span or, without one, in validation."""
        if not self.test:
            return self.val_dataloader()
        learnt, span = stretches_of(self._fed(), self._span, "train"), self._seen(self._whole)
        later = torch.arange(span.y.shape[1], device="cpu") >= self._ends[:, None] - 1
        mask = span.mask(self._fed().warmup) & later[..., None]
        return self._loader(Stretches(span, mask, learnt.context, learnt.spread, shuffled=False))

    def predict_dataloader(self) -> DataLoader:
        """Return the batches of `test_dataloader`. `Forecaster.predict` gives the user's units."""
        return self.test_dataloader()

    def _fed(self) -> Model:
        if self._model is None:
            raise FitError("The batches depend on the model. Call prepare(model) first.")
        return self._model

    def _seen(self, span: Span) -> Span:
        return span.inlined() if self._fed().takes_blocks else span

    def _loader(self, stretches: Stretches, shuffle: bool = False) -> DataLoader:
        return loader_of(stretches, shuffle, num_workers=self.workers)
