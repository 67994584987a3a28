"""Writing a report, and reading it back."""

import json
from collections import Counter
from html.parser import HTMLParser

import numpy as np

from hybridtorch.auditing import audit_forecasts
from hybridtorch.comparison import against_persistence
from hybridtorch.reporting.report import write_train_report

HOSTILE = "</script><em id='x'>\"{{7*7}} $a_{$ &amp;"


def train_report(folder, data, forecaster, test=0.2, level=80, stride=1, **options):
    backtest = forecaster.backtest(data, test, stride=stride, level=level)
    forecast = forecaster.fit(data).predict(level=level)
    result, audit = against_persistence(backtest, data), audit_forecasts(forecaster, data)
    path = folder / "report.html"
    write_train_report(path, result, data, forecaster, forecast, audit=audit, **options)
    page = Page(path.read_text(encoding="utf-8"))
    page.path, page.result, page.forecast = path, result, forecast
    return page


class Page(HTMLParser):
    """A page's tags and links, and the text and charts under each id."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text, self._numbers = Counter(), [], {}, {}
        self._id = ""
        self.feed(html)
        self.packed = json.loads(self.text["charts"].splitlines()[0])

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.tags[tag] += 1
        self._id = found.get("id", self._id)
        self.links += [found[key] for key in ("src", "href") if key in found]
        if number := found.get("data-chart") or found.get("value"):
            self._numbers.setdefault(self._id, []).append(int(number))

    def handle_data(self, data):
        self.text[self._id] = self.text.get(self._id, "") + data

    def words(self, section):
        return " ".join(self.text[section].split())

    def charts(self, section):
        """Return each chart of a section as its layers' values, by label."""
        charts = [self.packed["charts"][number] for number in self._numbers.get(section, [])]
        return [
            {layer["label"] or chart["yLabel"]: self._values(layer) for layer in chart["layers"]}
            for chart in charts
        ]

    def _values(self, layer):
        arrays = [self.packed["arrays"][number] for number in layer["edges"]]
        edges = [np.array(array["counts"], float) * 10.0 ** array["power"] for array in arrays]
        return edges[0] if len(edges) == 1 else np.array(edges)
