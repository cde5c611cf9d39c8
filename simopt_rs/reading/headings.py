"""The words by which columns and rows give away their role."""

import re
from functools import lru_cache

from simopt_rs.reading.table import folded

_NUMBER = r"(?:[ .-]*(?:#|no|nr|num|number|id|index|idx)\.?)"
_COUNTER = f"{_NUMBER}?"
_REPLICATION = re.compile(
    r"(?:(?:random |rng )?seed|reps?|repl|replications?|réplication|replikation|replicate|replica"
    r"|repetition|repeat|(?:simulation |sim |model )?runs?|trial|iteration|iter|sample|observation"
    r"|obs|scenario|seedset|rng|réplica|répétition|wiederholung|durchlauf|fold"
    rf"|lauf|row|id|index|no|nr|#)\.?{_COUNTER}|sim(?:ulation)?{_NUMBER}"
)
_ALTERNATIVE = re.compile(
    r"(?:alternative|alt|design|system|policy|config|configuration|option|variant|candidate"
    rf"|solution|label|name|experiment|treatment|strategy|scenario)(?: name| label)?{_COUNTER}"
)
_ROW_NUMBER = re.compile(rf"(?:row|id|index|no|nr|#|obs|observation){_COUNTER}")
_OUTPUT = re.compile(
    r"(?:output|metric|response|(?:performance )?measure|statistic|kpi|variable)(?: name)?"
)
_OUTPUT_PART = re.compile(r"module|object(?: name)?|data (?:source|item)|statistic type")
_VALUE = re.compile(r"values?|result|y|wert|valeur|valor")
_REMARK = re.compile(r"notes?|comments?|remarks?|date|time|timestamp|date ?time|status")
_STEP = re.compile(
    r"(?:(?:time|sim|simulation|model|current) ?)?(?:step|tick|time|clock)s?|t|now|zeit|schritt"
)
_PERIOD = re.compile(
    rf"(?:second|minute|hour|day|week|month|year|period|epoch|generation|round|tag){_COUNTER}"
)
_ENTITY = re.compile(
    r"(?:agent|entity|customer|patient|job|order|part|person|passenger|vehicle|packet|call)"
    rf"({_NUMBER})?|(who|unique id)"
)
_SPREAD = re.compile(
    r"\b(?:std|st ?dev|sd|standard (?:deviation|error)|sem?|stderr|variance|half ?width|ci"
    r"|confidence)\d*\b"
)
_MEASURE = re.compile(
    r"\b(wait|delay|time|duration|cost|profit|revenue|throughput|util|queue|length|wip|count|served"
    r"|arrival|lost|loss|late|tardi|makespan|score|accuracy|error|rate|ratio|percent|level|idle"
    r"|busy|reward|energy|distance|speed|stock|inventory|infected|population|wealth|gini|output"
    r"|wartezeit|kosten|auslastung|durchsatz|gewinn|attente|coût|temp|espera|costo|coste|tiempo)"
    r"(?:s|ing|ness|ncy|age|i[sz]ation)?\b"
)
#: "Low cost" and "shortest queue" are designs, though they name a measure.
_QUALIFIER = re.compile(
    r"(?:(?:low|high|short|long|fast|slow|small|large|earl)\w*|extra|more|less|least|no|with|single"
    r"|shared|separate|common|one|two|fixed|double) "
)
_SUMMARY = re.compile(
    r"\b(?:means?|averages?|avg|(?:sub)?totals?|sum|summary|statistics|overall|std|st\.? ?dev|sd"
    r"|stddev|standard (?:deviation|error)|s\.?e|variance|var|median|min|minimum|max|maximum|count"
    r"|half.?width|ci|confidence|lower|upper|mittelwert|summe|gesamt|moyenne|somme|media|promedio)"
    r"\b"
)
_QUANTITY = re.compile(r"[-+]?[\d.,]+ ?[^\d.,% ]")


@lru_cache(4096)
def words(heading: str) -> str:
    """A heading as plain words: "[run number]", R's "X.run.number." and "RunNumber" are one."""
    heading = re.sub(r"^X\.(?=.*\.$)|^\[Simulation\]\.", "", heading)
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[^\w#]", " ", heading))


def is_replication(heading: str) -> bool:
    return bool(_REPLICATION.fullmatch(words(heading))) or is_surely_replication(heading)


def is_surely_replication(heading: str) -> bool:
    """Unlike "Trial" or "Index", these are hardly ever an alternative's name."""
    name = words(heading)
    return bool(
        re.fullmatch(
            rf"(?:\w+ )?(?:seed|replication|replicate|repetition|rep)s?(?: value| used)?{_COUNTER}"
            r"|random state",
            name,
        )
    )


def is_amount(heading: str) -> bool:
    """Such as "initial seeds" or "n_reps": how many there are, not which one."""
    return bool(re.search(r"(?:seed|rep|replication|replicate|repetition|run)s$", words(heading)))


def is_row_number(heading: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(words(heading)))


def is_step(heading: str) -> bool:
    return bool(_STEP.fullmatch(words(re.sub(r"(?<=\w)\s*[(\[]\w+[)\]]$", "", heading))))


def is_period(heading: str) -> bool:
    """Such as "day", which is as often a factor as a time step."""
    return bool(_PERIOD.fullmatch(words(heading)))


def is_entity(heading: str) -> bool:
    return bool(_ENTITY.fullmatch(words(heading)))


def is_surely_entity(heading: str) -> bool:
    """Unlike "agent", "agent id" is no factor."""
    found = _ENTITY.fullmatch(words(heading))
    return bool(found and any(found.groups()))


def is_spread(heading: str) -> bool:
    return bool(_SPREAD.search(words(heading)))


def measures(heading: str) -> set[str]:
    """The words in a heading that name something measured."""
    if expression := re.match(r"\[[^\]]+\]\.\w+|(?:count|mean|sum|max|min) .+", heading):
        return {expression[0]}  # As in JaamSim and NetLogo.
    name = words(heading)
    return set() if _QUALIFIER.match(name) else set(_MEASURE.findall(name))


def is_derived(heading: str) -> bool:
    return is_summary(heading) or bool(re.search(r"\b(?:diff|delta|range|best)", folded(heading)))


def is_alternative(heading: str) -> bool:
    return bool(_ALTERNATIVE.fullmatch(words(heading)))


def is_output(heading: str) -> bool:
    """Whether the cells under this heading name an output, alone or with other columns."""
    return any(each.fullmatch(words(heading)) for each in (_OUTPUT, _OUTPUT_PART))


def is_value(heading: str) -> bool:
    return bool(_VALUE.fullmatch(words(heading)))


def is_remark(heading: str) -> bool:
    return bool(_REMARK.fullmatch(folded(heading)))


def is_unnamed(heading: str) -> bool:
    """Also in the ways that pandas and R read a heading that is missing."""
    return not heading or bool(re.fullmatch(r"unnamed: [\d.]+|\.\.\.\d+", folded(heading)))


def is_summary(cell: str) -> bool:
    """Such as "Mean" or "95% CI"; but "1.5 min" is a value with a unit."""
    name = folded(cell)
    return name == "n" or bool(_SUMMARY.search(name) and not _QUANTITY.match(name))
