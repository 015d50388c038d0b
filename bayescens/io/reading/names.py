"""What a column's name says about its contents."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from bayescens.errors import DataError
from bayescens.io.reading.table import Column


def _set(text: str) -> frozenset[str]:
    return frozenset(item.replace("_", " ") for item in text.split())


_UNIT_SPELLINGS = (
    *("hours hour hrs hr h", "minutes minute mins min", "seconds second secs sec s", "ms", "days day d"),
    *("weeks week wks wk", "months month", "years year yrs yr", "cycles cycle", "kcycles kilocycles"),
    *("km kilometers kilometres", "miles mile mi", "revolutions revs"),
)
_UNITS = {word: spellings.split()[0] for spellings in _UNIT_SPELLINGS for word in spellings.split()}
_TIME = _set("time times life lives lifetime lifetimes lifespan duration durations ttf futime stime")
_LOOSE_TIME = _set("t age mileage distance")
_FILLERS = _set("in of the is has at to on i")
_TIME_QUALIFIERS = _set(
    "failure failures fail event survival test observed operating running run service breakdown death "
    "follow_up followup exit state_end"
)
_AGE_WORDS = _TIME | _LOOSE_TIME | frozenset(_UNITS)
_BOUND_WORDS = _set("bound limit endpoint interval")

MEANS_FAILED = _set("event failed failure fail dead death died broken observed uncensored event_observed")
MEANS_SURVIVED = _set("censored right_censored suspended suspension survived survivor alive")
# In published data `cens` and `censor` mark failures about as often as survivors.
_SILENT_STATUS = _set("status state outcome cens censor censoring delta f_s f_or_s state_f_or_s")
_STATUS_WORDS = _set("indicator flag code status")
_ROLES = {
    "lower": _set("lower left low lo l lb from"),
    "upper": _set("upper right high hi ub to"),
    "entry": _set("entry entered enter truncation left_truncation"),
    "count": _set("count counts n freq frequency quantity qty number_units n_units number_state"),
    "removals": _set("removals removal removed withdrawn withdrawals number_removed n_removed units_removed"),
}
_COVARIATES = _set(
    "id serial index row rank order stage specimen sample unit item group batch lot sex gender treatment trt "
    "arm site machine operator supplier material model temp temperature voltage volts kv stress load dose "
    "subset"
)
_MEASURES = _set(
    "id serial sn index row rank temp temperature celsius kelvin degc fahrenheit voltage volt volts kv mv "
    "stress strain load dose pressure humidity rh speed rpm hz amps ma power watts force torque length width "
    "height depth thickness diameter size mm cm um kg g lb lbs mpa ksi psi bar cost price usd eur percent "
    "pct score ratio rate risk cumulative cum log ln sqrt date"
)
# Names that suggest a use, which the values or the other columns must confirm. They are given without words
# for a time or a unit, so "time to F or S" is "f or".
_HINTS = {
    "start": _set("start starting tstart begin beginning t0 t1 time0 time1 0 1"),
    "end": _set(
        "end ending stop tstop exit t2 time2 2 finish out f_or found found_failed failed_found first_failed "
        "inspection inspected current_inspection next_inspection detected"
    ),
    "inspected": _set(
        "last_inspected last_inspection previous_inspection prior_inspection prev_inspection last_checked "
        "last_check previous_check last_good last_ok last_known_good last_seen_ok last_seen_working "
        "last_good_inspection last_working"
    ),
    "entry": _set("ltrunc ltruncation left_trunc left_truncated trunc_left delayed_entry late_entry"),
    "weights": _set("weights wts fweight fweights caseweight caseweights"),
    "weight": _set("weight pweight iweight aweight ipw iptw ipcw"),
    "w": _set("w wt number wgt wght gewicht poids peso"),
    "status": _set("category censoring_type censor_type censoring_category"),
}
WEIGHT_HINTS = ("weights", "weight", "w")
"""From a name that surely gives weights, through one that may give masses, to one that may give anything."""
_OF_FREQUENCY = _set("case freq frequency count")
_OF_WEIGHTING = _OF_FREQUENCY | _set(
    "obs observation row record sample sampling survey design analysis final prob probability inverse ipw "
    "iptw ipcw importance likelihood fit stat statistical"
)
_RUN_TOGETHER = re.compile(
    r"\b(?:(time|age)(?=(?:in|out|0|start|end|entry|exit|stop)\b)|(entry|enter|start|end|stop|exit)"
    r"(?=(?:time|age)\b)|(last|prev)(?=insp|ok\b|good\b))"
)
_RIGHT_TRUNCATION = re.compile(r"\b(right|upper|r) ?trunc?|\btrun\w*? ?(time |age )?(right|upper|r|max)\b")
_PHYSICAL_UNITS = _set(
    "hz khz mhz ghz hertz rpm cpm cps rad kg g mg lb lbs oz grams tonnes tons kn kgf lbf nm mm cm um μm ml "
    "litres liters gallons pa kpa mpa gpa psi ksi kv mv volts ma amps kw kwh watts degc"
)
# Outside brackets these are as often something else.
_SHORT_UNITS = _set("m l v w j t ft bar")
_PER_TIME = re.compile(r"(1|cycles?|c|revs?)? ?(/|per) ?(s|sec|second|min|minute)|(s|min)\^?[-\u2212]1")
_UNIT_NOUNS = (
    "units|items|cases|specimens|samples|parts|devices|components|subjects|patients|individuals|animals"
    "|replicates|obs|observations|records|copies"
)
_TALLY = re.compile(
    rf"((n|no|nr|nb|num|number|total|of) ?)*({_UNIT_NOUNS})( (tested|total))?|(group|cohort) ?size|how many"
    r"|(n|no|nr|num) ?(of ?)?(unit|item|case)|(no|nr) in (group|state)"
)
_LOOSE_TALLY = re.compile(r"totals?|tot|amount|tally|mult|population|(sample|batch|lot) ?size|no|nr|nb|")
_LABEL_WORDS = _set("no nr number name level test")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average|avg|median|std|sd|summe|gesamt)\b.{0,12}")
_BRACKETS = re.compile(r"[(\[{].*[)\]}]", re.DOTALL)


def words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text[:200]))
    return re.findall(r"[^\W_]+", spaced.casefold())


def bare(name: str) -> list[str]:
    """The name's words, less anything in brackets."""
    return words(_BRACKETS.sub(" ", name[:200]))


def phrase(name: str) -> str:
    """The name in one spelling, for a pattern to match: "Time_In (h)" is "time in h"."""
    return " ".join(words(name))


def bare_phrase(name: str) -> str:
    return " ".join(bare(name))


def bracketed(name: str) -> str:
    """What the name has in brackets."""
    found = _BRACKETS.search(unicodedata.normalize("NFKC", name[:200]))
    return found[0][1:-1].strip().casefold() if found else ""


def has_unit(name: str) -> bool:
    """Whether a name gives a physical unit, as "Frequency (Hz)", "weight_kg" and "N (cycles)" do."""
    inside, found = bracketed(name), words(name)
    if inside in _SHORT_UNITS or _PER_TIME.fullmatch(inside):
        return True
    if is_unit(inside):
        # "Failures (week)" and "Count(s)" still count units.
        return unit(inside) in ("cycles", "kcycles", "revolutions")
    # "Failures at 10 kV" gives a condition, not the column's unit.
    return any(word in _PHYSICAL_UNITS and not before.isdecimal() for before, word in pairwise(found))


def says_count(name: str) -> bool:
    """Whether a name is wholly that of a number of units, as "nunits" and "No. of cases" are."""
    return _TALLY.fullmatch(bare_phrase(name)) is not None


def may_say_count(name: str) -> bool:
    """Whether a name heads counts in some tables, and sums or labels in others, as "total" and "#" do."""
    return _LOOSE_TALLY.fullmatch(bare_phrase(name)) is not None and bool(words(name) or "#" in name)


def stem(name: str) -> str:
    """What is left of a status column's name without words such as "is" and "indicator"."""
    found = [word for word in bare(name) if word not in _FILLERS]
    return " ".join([word for word in found if word not in _STATUS_WORDS] or found)


def role(name: str) -> str | None:
    """The use that a column of this name has, if the name tells."""
    found = bare(name)
    if stem(name) in MEANS_FAILED | MEANS_SURVIVED | _SILENT_STATUS:
        return "status"
    timely = [word for word in found if word in _AGE_WORDS]
    rest = [word for word in found if word not in timely]
    if rest == ["to"] and found[0] == "to":
        return "upper"
    core = " ".join(word for word in rest if word not in _FILLERS | _BOUND_WORDS)
    is_measured = bool(timely) or has_unit(name) or (is_unit(bracketed(name)) and bracketed(name) != "s")
    for use, spellings in _ROLES.items():
        if core in spellings and not (use in ("count", "removals") and is_measured):
            return use
    if any(len(word) > 1 or word == "t" for word in timely) and (not core or core in _TIME_QUALIFIERS):
        return "time"
    return None


def spelt_out(name: str) -> str:
    """The name's words, with those in "entrytime" or "age0" parted."""
    return _RUN_TOGETHER.sub(r"\g<0> ", phrase(name))


def hint(name: str) -> str | None:
    """What the name means in other tools' tables. It may mean something else in a user's own."""
    *qualifiers, last = words(name) or [""]
    if last in ("weight", "weights", "wt") and qualifiers and set(qualifiers) <= _OF_WEIGHTING:
        return "weights" if set(qualifiers) <= _OF_FREQUENCY else "weight"
    found = [word for word in spelt_out(bare_phrase(name)).split() if word not in _FILLERS]
    ageless = [word for word in found if word not in _AGE_WORDS and word not in _BOUND_WORDS]
    for use, spellings in _HINTS.items():
        if use in (*WEIGHT_HINTS, "status"):
            # Here a unit in brackets tells a mass from a weight.
            if phrase(name) in spellings:
                return use
        elif " ".join(ageless) in spellings and not " ".join(found).isdecimal():
            return use
    return None


def is_right_truncation(name: str) -> bool:
    return _RIGHT_TRUNCATION.search(phrase(name).replace("trunk", "")) is not None


def speaks_of_age(name: str) -> bool:
    return not _AGE_WORDS.isdisjoint(words(name))


def is_measurement(name: str) -> bool:
    """Whether any word of a name is that of a label, or of a quantity that is no age."""
    return not _MEASURES.isdisjoint(words(name)) and name.casefold() != "lb"


def check_units(ages: Sequence[Column]) -> None:
    if len({unit(column.name) for column in ages} - {None}) > 1:
        listed = ", ".join(map(str, ages))
        raise DataError(f"the columns {listed} are in different units. Convert them to one.")


def says_time(name: str) -> bool:
    """Whether a name speaks of time outright, unlike "age" or "cycles", which may be covariates."""
    return not _TIME.isdisjoint(bare(name))


def unit(name: str) -> str | None:
    return next((_UNITS[word] for word in reversed(words(name)) if word in _UNITS), None)


def is_unit(text: str) -> bool:
    found = [word for word in words(text) if word != "in"]
    return len(found) == 1 and found[0] in _UNITS


def is_any_unit(text: str) -> bool:
    """Whether a text is a unit of age or a physical one. Single letters are too often labels."""
    return len(text) > 1 and (is_unit(text) or phrase(text) in _PHYSICAL_UNITS)


def is_covariate(name: str) -> bool:
    """Whether a name is wholly that of a label or a condition: "unit no" is, but "unit ok" is not."""
    found = {word for word in bare(name) if len(word) > 1} - _LABEL_WORDS
    return bool(found) and found <= _COVARIATES


def is_summary(text: str) -> bool:
    """Whether a cell is like those that head a total under a table."""
    return _SUMMARY.fullmatch(text.casefold()) is not None


def same(name: str, asked: object) -> bool:
    """Whether a user means this column. Case, spacing and units may differ."""
    wanted = words(str(asked))
    return name == str(asked) or (bool(wanted) and wanted in (words(name), bare(name)))
