"""What each column of a table is for, by its header or by the user's `columns`.

Most roles say what they are. A "place" is a second name for the site, and stands in where there is no site column. A
"variant", such as a statistic or a sensor's number, tells apart series of one parameter. A "code" is never a series.
A column with no role holds data under the user's own name.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from sohopy.formats.raw import fold
from sohopy.formats.tables.dates import MONTH_OF
from sohopy.formats.tables.headers import split_header, words_of

Named = Mapping[str, Sequence[str]]
FORECAST_ROLES = ("issue", "lead", "member")

_WORDS = {
    "time": "valid time,valid date,valid,time,date,datetime,date time,timestamp,time stamp,value date,value time,"
    "target date,target time,date heure,date obs,date obs elab,datum,fecha,data,dato,zeit,heure,hour,hour ending,"
    "uhrzeit,gmt,utc,day,jour,hora,ora,stunde,he,delivery start,delivery date,mtu,start timestamp,unix seconds",
    "issue": "issue time,issue date,issue,issued,issued at,forecast date,forecast reference time,reference time,"
    "analysis time,init time,init date,base time",
    "lead": "lead,lead time,leadtime,forecast period,horizon",
    "year": "year,jahr,année,año,ano",
    "month": "month",
    "site": "site,site id,site no,site name,station,station id,location,location id,locationid,gauge",
    # The surest id comes first.
    "place": "monitoring location id,station number,station no,station code,station reference,code station,"
    "site number,site code,code site,location code,gauge id,gauge no,gage id,gage,nwm feature id,feature id,reach id,"
    "river id,rivid,comid,basin id,catchment id,usgs site code,messstelle,estación,station name,location name,"
    "gauge name,identifier,id",
    "parameter": "parameter,parameter id,parameterid,parameter code,parameter name,parameter cd,parm cd,param,"
    "param id,param code,param name,paramètre,parámetro,variable,variable id,variable name,variable code,sensor type,"
    "grandeur,grandeur hydro,grandeur hydro elab",
    "variant": "statistic,statistic id,stat cd,aggregation,duration,dur code,sensor number,sensor num,configuration,"
    "time series id",
    "member": "member,member id,ensemble member,ensemblemember id,realization,realisation,trace",
    "weight": "weight,weights,probability",
    "group": "group",
    "unit": "unit,units,measurement unit,unit of measure,unit of measurement,unit name,unit code,unit symbol,uom,"
    "unité,einheit,unidad,enhet",
    "currency": "currency",
    "zone": "tz,tz cd,zone,timezone,time zone",
    "value": "flow,q,discharge,inflow,streamflow,débit,debit,resultat obs,resultat obs elab",
    "code": "qa/qc,qcode,ordinate,index,row,completeness,interpolation type,last modified,obs date,estimated,"
    "provisional,method id,source id,sensor id,record id,row id,revision,correction,continuité,méthode,utc offset,"
    "korrigert,kontrollert,end timestamp,"
    "quality code,dst flag,water year,doy,day of year,lat,latitude,lon,longitude,easting,northing",
}
_CODE_WORD = (
    "cd|code|flags?|grade|symbol|sym|qualifiers?|qualification|quality|qual|qc|qa|qf|status|approval|approved|"
    "qualité|qualità|qualität|calidad|kvalitet|kwaliteit|statut|stato|estado|(prüf|freigabe)status"
)
_CODE_FIRST = "code|libell[eé]|quality|flag|qc|approval|grade"
_CODE = re.compile(rf"(.* )?({_CODE_WORD})( ?\d+| [ab]| en| fr)?|({_CODE_FIRST}) .+|unnamed: \d+")
_BILINGUAL = re.compile(r"([^/]+?) ?/ ?[^\W\d][^/\d]{2,}")
# These two match a bare header.
_PLACE = re.compile(
    r"(usgs|nws|monitoring)?(stations?|stn|site|gauge|gage|location|reservoir|messstellen?|estaci[oó]n|estacao)"
    r"(id|identifier|no|nr|num|number|nummer|ref|reference|code|codigo|name)"
)
_PLAIN_VALUE = re.compile(
    r"(obs|observed|observation|measured?|measurement|data|result|resultmeasure|mess|numeric|numerieke)?"
    r"(value|val|result|reading|amount|valeur|valore?|wert|verdi|värde|waarde)"
)
_UNIT_WORD = re.compile(r"units?|uom|unit[éà]s?|einheit|unidad|enhet|eenheid")


def bare(header: str) -> str:
    """Without case, spaces and punctuation, so that "STATION_NUMBER" and "stationNumber" are one."""
    return re.sub(r"[-#/ .]", "", fold(header))


_ROLES = {bare(word): role for role, words in _WORDS.items() for word in words.split(",")}


def first_language(text: str) -> str:
    """Canada's agencies write a name in two languages, as in "Value/Valeur"."""
    return match[1] if (match := _BILINGUAL.fullmatch(text[:200])) else text


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    """One of the keys of _WORDS, or None for a column of data under the user's own name."""
    name = split_header(header)[0]
    spellings = map(bare, (header, name, first_language(name), re.sub(r"^utc | (utc|gmt)$", "", words_of(name))))
    if word := next((word for word in spellings if word in _ROLES), None):
        return _ROLES[word]
    if names_no_quantity(header):
        return "value"
    if _PLACE.fullmatch(bare(name)):
        return "place"
    is_code = _CODE.fullmatch(words_of(first_language(header[:200]))) and without_unit_word(header) is None
    return "code" if is_code else None


def without_unit_word(header: str) -> str | None:
    """What a header such as "flow_unit" gives the unit of, as a bare name. None if it does not speak of units."""
    rest, found = _UNIT_WORD.subn("", bare(header[:200]))
    return rest if found else None


def is_named(header: str, names: Sequence[str]) -> bool:
    """Whether the user means this column, with or without its unit."""
    return bool(names) and not {fold(header), fold(split_header(header)[0])}.isdisjoint(map(fold, names))


def roles_of(headers: Sequence[str], named: Named) -> list[str | None]:
    """A role that the user gives to some columns is taken from all others."""
    if not named and len(headers) > 12 and bare(headers[0]) in ("wy", "wateryear") and fold(headers[1]) in MONTH_OF:
        return ["year", *map(role_of, headers[1:])]  # Beside anything but months, it only labels the dates.
    if not named:
        return list(map(role_of, headers))
    given = (next((role for role, names in named.items() if is_named(header, names)), None) for header in headers)
    usual = ("code" if (role or "value") in named else role for role in map(role_of, headers))
    return [own or role for own, role in zip(given, usual, strict=True)]


def holds_labels(role: str | None) -> bool:
    """Whether the column must stay text, so that an id keeps its leading zeros."""
    return role not in (None, "value", "weight", "code")


def names_no_quantity(header: str) -> bool:
    """Whether a header says only "value", and leaves it to other columns to say of what."""
    return _PLAIN_VALUE.fullmatch(bare(first_language(split_header(header)[0]))) is not None


def place_rank(header: str) -> float:
    """The ids that are listed come first, then other ids, then names."""
    word, order = bare(header), list(_ROLES)
    return order.index(word) if word in _ROLES else order.index("stationname") - 0.5 + word.endswith("name")
