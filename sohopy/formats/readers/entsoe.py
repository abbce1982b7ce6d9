"""Prices as the ENTSO-E Transparency Platform's API gives them: periods of numbered points."""

from functools import partial

import numpy as np
import pandas as pd

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import damaged, fault
from sohopy.formats.raw import Contents, Offer, Raw, dotted_names, joined_offers
from sohopy.formats.readers.xml_tree import Element

_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


def read_entsoe(root: Element) -> Contents:
    periods = [(series, period) for series in root.all("TimeSeries") for period in series.all("Period")]
    if not periods or not periods[0][1].first("Point")["price.amount"]:
        raise fault("this ENTSO-E document holds no prices. Fetch type A44, for a period that has been published.")
    # Some zones have an hourly and a quarter-hourly auction for one day. Others changed from the one to the other.
    starts = {
        (each["in_Domain.mRID"], each[_SEQUENCE], period.first("timeInterval")["start"]) for each, period in periods
    }
    offers = []
    for series, period in periods:
        auction = (series[_SEQUENCE], period["resolution"] if len(starts) < len(periods) else "")
        offers.append(Offer(dotted_names("price", series["in_Domain.mRID"], *auction), partial(_read, series, period)))
    return Contents("ENTSO-E XML", joined_offers(offers))


def _read(series: Element, period: Element) -> Raw:
    """Under curve type A03 a price holds until the next point. Under any other, a point that is left out is a gap."""
    with damaged("ENTSO-E document"):
        start, end = (round(pd.Timestamp(period.first("timeInterval")[key]).timestamp()) for key in ("start", "end"))
        step = round(pd.Timedelta(period["resolution"]).total_seconds())
        limits.STEPS.check((end - start) // step)
        times = np.arange(start, end, step)
        points = {int(point["position"]) - 1: float(point["price.amount"]) for point in period.all("Point")}
    prices = pd.Series(points).reindex(range(len(times)))
    values = np.array(prices.ffill() if series["curveType"] == "A03" else prices, np.float64)[:, np.newaxis]
    unit = f"{series['currency_Unit.name'] or 1}/{series['price_Measure_Unit.name'] or 'MWh'}"
    return Raw(times, values, unit, utc=True, lengths=np.full(len(times), step))
