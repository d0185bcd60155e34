"""What column headers mean: roles and units."""

import re
import unicodedata
from functools import lru_cache

LIFE_ROLES = {
    "time": "time, times, hours, hrs, cycles, minutes, seconds, days, weeks, months, years, life, lifetime, age, "
    "time to state, time to failure, time to f or s, time to f s, time to event, failure time, failure times, ttf, "
    "time failed, state end time, test time, hours to failure, cycles to failure, duration, miles, km, zeit, t, "
    "tstop, t stop, exit, exit time, exit age, age exit, age at exit, age out, time out, readout, read point,"
    " readpoint, время, наработка, часы, 時間, "
    "故障時間, 寿命, 时间, 失效时间, 故障时间, 小时, 시간, 고장시간, 고장 시간, 수명",
    "status": "status, state, censor, censored, censoring, censor code, censoring indicator, cens, event, state f s, "
    "state f or s, f s, f c, f or s, failed, suspended, zustand, статус, состояние, 状態, 状态, 狀態, 상태",
    "count": "count, counts, freq, frequency, weight, weights, qty, quantity, number in group, number in state, "
    "number of units, n, anzahl, количество, 個数, 数量, 个数, 수량, 개수",
    "lower": "lower, start, start time, left, time left, from, lower time, lower bound, interval start, "
    "last inspected, last inspection",
    "upper": "upper, end, end time, right, time right, to, stop, upper time, upper bound, interval end",
    "entry": "entry, entry time, entry age, age entry, age at entry, age in, time in, enter, tstart, t start, "
    "start age, age at start, truncation, truncation time, left truncation, late entry, delayed entry",
    "seen_by": "seen by, seenby, right truncation",
    "removed": "removed, removals, withdrawn, withdrawals, number removed",
    "profile": "profile, stress profile",
}
# A readout sheet says how many units were on test at each inspection, and how many had failed.
READOUT_ROLES = {
    "tested": "tested, sample size, samples, ss, n, qty, quantity, units, on test, units on test, number on test, "
    "units tested, number tested, qty tested, at risk, number at risk, n risk, qty in, total",
    "failures": "failures, fails, fail, failed, rejects, rej, number failed, number of failures, no of failures, "
    "units failed, qty failed, n failed, n fail, n event, new failures, new fails, new rejects",
    "cumulative": "cumulative, cumulative failures, cumulative fails, cumulative failed, cumulative rejects, "
    "cum failures, cum fails, cum failed, cum rejects, failures to date, failures cumulative",
}
READING_ROLES = {
    "time": f"{LIFE_ROLES['time']}, aging time, ageing time, time aged, exposure, exposure time, elapsed, "
    "elapsed time, hour, day, week, month, cycle",
    "value": "value, reading, measurement, response, wert, messwert",
}
PROFILE_ROLES = {
    "start": "start, start time, segment start, segment start time, from, begin",
    "end": "end, end time, segment end, segment end time, to, stop, until",
    "duration": "duration, segment duration, length, dwell, dwell time",
    "share": "share, share of time, time share, fraction, fraction of time, time fraction, percent, percent of time, "
    "of time, percentage, proportion, proportion of time, duty",
    "profile": LIFE_ROLES["profile"],
}
# These may hold counts, but as often a serial number, so they are asked about.
COUNT_LIKE = re.compile(
    r"\b(units|number|num|nr|parts|items|pcs|failures|fails|survivors|suspensions|count|qty|freq)\b"
)

_TIME_UNITS = {
    "h": "h hr hrs hour hours ч часы 時間 小时", "min": "min mins minutes", "s": "s sec secs seconds",
    "days": "d day days", "weeks": "weeks", "months": "months", "years": "y yr yrs years", "miles": "miles", "km": "km",
    "cycles": "cycles", "kilocycles": "kilocycles kcycles kcyc", "megacycles": "megacycles mcycles",
}  # fmt: skip
_TIME_UNIT_OF = {word: unit for unit, words in _TIME_UNITS.items() for word in words.split()}
_OTHER_UNITS = {*"% %rh °c °f c f k degc degf v kv mv a ma w hz g n kn kg mm m pa kpa mpa bar psi rpm pcs".split()}  # noqa: SIM905
_CELL_UNITS = {*_OTHER_UNITS, "rh", "% rh", "deg c", "deg f", "ka", "mw", "kw", "khz", "nm", "um", "μm", "ksi"}
# Fatigue tests head their lives in many ways. A header counts cycles if it has one word for them, and only fillers.
_CYCLES = re.compile(
    r"(k|m|kilo|mega|load)?cyc(les?)?|2?nf|reversals|revolutions|revs|actuations|operations"
    r"|lastspiele|(last|schwing)spielzahl|lastwechsel|zyklen(zahl)?|циклы|циклов|循环次数|繰返し数"
)
_CYCLE_FILLERS = re.compile(
    r"2?n|f|no|nr|num|number|of|count|to|at|until|fail(ure)?|fracture|rupture|life|fatigue|endurance|total|load"
    r"|completed|applied|in|x|k|kilo|mega|thousands?|millions?|x?1e\d|x?10*|10[36]|[36]|число"
)
_MULTIPLES = {
    "kilocycles": re.compile(r"\b(k|kilo|thousands?|x?1 ?000|x?1e3|x?10 ?3)\b(?! ?000)"),
    "megacycles": re.compile(r"\b(mega|millions?|x?1 ?000 ?000|x?1e6|x?10 ?6)\b"),
}
_PERIOD = re.compile(
    r"\b(period|dwell|duration|cycle (time|length))\b|\b(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|time)"
    r" (per )?cycle\b"
)
_SPREAD = re.compile(r"sd|std|(st|std|standard) ?dev(iation)?")
_OTHER_SUMMARY = re.compile(r"(mean|average|avg|median|min(imum)?|max(imum)?|range|standard)[.:]?")
_BRACKETS = re.compile(r"[(\[{](.*?)[)\]}]")


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Drop the differences of case, spacing and Unicode form."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    return " ".join(re.sub("[\ufeff\u200b]", "", plain).casefold().split())


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Keep only a text's words."""
    return " ".join(re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text))))


@lru_cache(maxsize=4096)
def means(header: str, role: str, aliases: str) -> bool:
    """Say whether a header is one of a role's usual names, with or without a unit."""
    bare = words(_BRACKETS.sub(" ", header))
    if role == "count" and bare != words(header) and bare in ("frequency", "freq", "weight"):
        return False  # "Frequency (Hz)" and "Weight (kg)" are measurements
    if bare == "t" and bare != words(header) and time_unit(header) is None:
        return False  # "T (°C)"
    if "%" in header and role == "share" and bare in ("", "time"):
        return True
    stem, _, last = bare.rpartition(" ")
    names = aliases.split(", ")
    timed = role in ("time", "lower", "upper", "entry", "start", "end", "duration") and last in _TIME_UNIT_OF
    return (bare in names and header.strip() != "T") or (timed and stem.removesuffix(" in") in names)


@lru_cache(maxsize=4096)
def counts_cycles(header: str) -> bool:
    """Say whether a header names a number of cycles, as "Kilocycles", "Cycles N [-]" and "N_f" do."""
    parts = re.sub(r"\b(2?n) f\b", r"\1f", words(header)).split()
    others = [part for part in parts if not _CYCLES.fullmatch(part)]
    is_named = len(others) < len(parts) or "fatigue" in parts
    return is_named and all(map(_CYCLE_FILLERS.fullmatch, others))


def names_period(header: str) -> bool:
    """Say whether a header names the time that one cycle takes, which is the reciprocal of a frequency."""
    return bool(_PERIOD.search(words(header)))


def _is_multiplied(header: str) -> bool:
    """Say whether a header counts in thousands or millions, as "Time (1000 h)" does."""
    for inside in _BRACKETS.findall(header):
        factor = " ".join(word for word in words(inside).split() if word not in (*_TIME_UNIT_OF, "in", "of", "x"))
        if any(pattern.fullmatch(factor) for pattern in _MULTIPLES.values()):
            return True
    return False


@lru_cache(maxsize=4096)
def time_unit(header: str) -> str | None:
    """Give the unit of time that a header names."""
    if words(header).endswith(("f s", "f or s")):
        return None
    unit = next((_TIME_UNIT_OF[word] for word in reversed(words(header).split()) if word in _TIME_UNIT_OF), None)
    if unit == "cycles":
        return next((name for name, pattern in _MULTIPLES.items() if pattern.search(words(header))), unit)
    return None if unit and _is_multiplied(header) else unit


def is_spread(text: str) -> bool:
    """Say whether a text names a standard deviation."""
    return bool(_SPREAD.fullmatch(words(text[:30])))


def is_summary(text: str) -> bool:
    """Say whether a text names a mean or a spread, which labs keep beside their units."""
    return is_spread(text) or bool(_OTHER_SUMMARY.fullmatch(folded(text[:30])))


def is_unit(cell: str) -> bool:
    """Say whether a cell looks like a unit of measure: a known one, or any short text in brackets with no digit."""
    text = folded(cell)
    if _BRACKETS.fullmatch(text):
        return len(text) < 16 and not re.search(r"\d", text)
    return text in _TIME_UNIT_OF or text in _OTHER_UNITS


def is_cell_unit(text: str, any_kind: bool) -> bool:
    """Say whether text after a number is a unit: of time, or with ``any_kind`` of a stress too."""
    # A small k or m more often stands for thousands or millions.
    return text not in ("k", "m", "M") and (folded(text) in _TIME_UNIT_OF or (any_kind and folded(text) in _CELL_UNITS))


def names_shipped(name: str) -> bool:
    """Say whether a header could be that of a warranty chart's units shipped."""
    pattern = r"\b(shipped|shipments?|sales|sold|quantity|qty|units|volume|installed|built|produced|population)\b"
    return bool(re.search(pattern, words(name)))
