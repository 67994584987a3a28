"""Small weather grids whose values follow a formula, so that the right reading is known."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2024-03-01")
HOUR = pd.Timedelta("1h")
LATS, LONS = np.array([52.0, 51.0, 50.0]), np.array([-2.0, -1.0, 0.0, 1.0])
SITES = pd.DataFrame({"unique_id": ["a", "b"], "latitude": [50.25, 51.9], "longitude": [-0.4, 0.7]})


def field(lat, lon, lead=0, run=0):
    """Bilinear in the place, so that interpolation is exact."""
    east = (np.asarray(lon) + 180) % 360 - 180
    return 5 + 2 * (lat - 50) + east + 0.5 * (lat - 50) * east + 0.1 * lead + run


def expected(frame, sites=SITES):
    """Return `field` at the site, run and lead of each row. Runs are 12 hours apart."""
    place = sites.set_index("unique_id").loc[frame["unique_id"]]
    lead = (frame["ds"] - frame["issued"]) / HOUR
    run = (frame["issued"] - START.tz_localize("UTC")) / (12 * HOUR)
    return field(place["latitude"].to_numpy(), place["longitude"].to_numpy(), lead, run)


def dataset(runs=2, leads=(0, 3, 6), lats=LATS, lons=LONS):
    """Return runs laid out as cfgrib does it."""
    import xarray as xr

    run, lead, lat, lon = np.meshgrid(range(runs), leads, lats, lons, indexing="ij")
    coords = {
        "time": START + 12 * HOUR * pd.Index(range(runs)),
        "step": pd.to_timedelta(leads, "h"),
        "latitude": lats,
        "longitude": lons,
    }
    values = (list(coords), field(lat, lon, lead, run), {"units": "m s**-1"})
    return xr.Dataset({"u100": values}, coords)


def message(values=field, lead=0, run=0, sample="regular_ll_sfc_grib2", grid=None, **keys):
    """Return the bytes of a GRIB message. `values` is a number, or a function as `field` is."""
    import eccodes

    issued = START + 12 * HOUR * run
    handle = eccodes.codes_grib_new_from_samples(sample)
    if grid is None:
        grid = {"Ni": 4, "Nj": 3, "iDirectionIncrementInDegrees": 1.0}
        grid |= {"jDirectionIncrementInDegrees": 1.0}
        for end, lat, lon in (("First", 52.0, 358.0), ("Last", 50.0, 1.0)):
            grid[f"latitudeOf{end}GridPointInDegrees"] = lat
            grid[f"longitudeOf{end}GridPointInDegrees"] = lon
    times = {"dataDate": int(f"{issued:%Y%m%d}"), "dataTime": 100 * issued.hour}
    keys = keys if keys.keys() & {"shortName", "parameterNumber"} else {"shortName": "10u"} | keys
    for key, value in (
        grid | times | keys | ({} if "stepRange" in keys else {"step": lead})
    ).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set(handle, "bitsPerValue", 24)
    if "Ni" in grid:
        eccodes.codes_set_values(handle, np.zeros(grid["Ni"] * grid["Nj"]))
    lats, lons = (eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes"))
    numbers = values(lats, lons, lead, run) if callable(values) else np.full(len(lats), values)
    eccodes.codes_set(handle, "bitsPerValue", 24)
    eccodes.codes_set_values(handle, numbers.astype(float))
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content
