"""The process that runs one side: it replaces the call in a file by its measurement."""

import pickle
import resource
import sys
from pathlib import Path

from benchmarks.stopwatch import Measurement, Stopwatch


def main() -> None:
    parcel = Path(sys.argv[1])
    side, arguments, threads = pickle.loads(parcel.read_bytes())
    watch = Stopwatch(threads)
    result = side(watch, *arguments)
    unit = 1 if sys.platform == "darwin" else 1024
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    parcel.write_bytes(pickle.dumps(Measurement(watch.laps, gigabytes, result)))


if __name__ == "__main__":
    main()
