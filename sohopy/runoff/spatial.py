"""Bring station or gridded weather to a catchment, after Thirel et al. (2008, section 5)."""

from unicodedata import normalize

import numpy as np

from sohopy.errors import InputError, Problem, suggest
from sohopy.series.weather import Weather
from sohopy.system.arrays import Floats
from sohopy.system.casefile.catchments import Catchment, WeatherTable

FAR_KM = 300.0
_EARTH_RADIUS_KM = 6371.0
_SAME_PLACE_KM = 1e-3


def distances(places: Floats, latitude: float, longitude: float) -> Floats:
    """Measure the km along the ground to each of `places`, by the haversine formula."""
    north, east = np.radians(places[:, 0]), np.radians(places[:, 1] - longitude)
    here = np.radians(latitude)
    haversine = np.sin((north - here) / 2) ** 2 + np.cos(north) * np.cos(here) * np.sin(east / 2) ** 2
    return np.asarray(2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine)))


def inverse_distance_mean(values: Floats, km: Floats, neighbours: int) -> Floats:
    """Average the nearest sites of `values[..., site]` that have a value, with weights of 1/r^2.

    A gap falls to the next site.
    """
    order = np.argsort(km, kind="stable")[: np.isfinite(km).sum()]
    near = values[..., order]
    known = np.isfinite(near)
    weights = (known & (known.cumsum(axis=-1) <= neighbours)) / np.maximum(km[order], _SAME_PLACE_KM) ** 2
    total = weights.sum(axis=-1)
    return np.asarray((np.nan_to_num(near) * weights).sum(axis=-1) / np.where(total > 0, total, np.nan))


def weather_at(weather: Weather, name: str, catchment: Catchment, table: WeatherTable) -> tuple[Floats, list[str]]:
    """Return the weather at the catchment, as `[variable, day, issue, member]`, and the warnings.

    A site of its own name is taken as it is.
    """
    names = [_plain(site) for site in weather.sites]
    for site in (_plain(name), ""):
        if site in names:
            return weather.values[..., names.index(site)], []
    km = _distances_to(weather, name, catchment)
    climb = catchment.height - weather.places[:, 2]
    values = weather.values.copy()
    values[1] += table.lapse_rate * np.nan_to_num(climb)
    warnings = []
    if table.lapse_rate and np.isnan(climb[np.isfinite(km)]).any():
        warnings.append(
            f'No lapse rate is applied between "{name}" and the sites of {weather.file} where an elevation is missing. '
            "Give the catchment and each site an elevation, or set weather.lapse_rate = 0."
        )
    if (nearest := np.nanmin(km)) > FAR_KM:
        warnings.append(
            f'The nearest site of {weather.file} is {nearest:.0f} km from "{name}". Check the signs of the coordinates.'
        )
    return inverse_distance_mean(values, km, table.neighbours), warnings


def _plain(name: str) -> str:
    return normalize("NFC", name).strip().casefold()


def _distances_to(weather: Weather, name: str, catchment: Catchment) -> Floats:
    if not np.isfinite(weather.places[:, :2]).all(axis=1).any():
        remedy = f"{suggest(name, weather.sites)} Rename a site, or give the sites a latitude and a longitude."
        raise InputError(Problem(weather.file, "", f'there is no weather for the catchment "{name}". {remedy}'))
    if catchment.latitude is None or catchment.longitude is None:
        remedy = f"Add its latitude and longitude, so that the weather of {weather.file} can be brought to it."
        raise InputError(Problem("", f"catchments.{name}", f"the catchment has no place. {remedy}"))
    return distances(weather.places, catchment.latitude, catchment.longitude)
