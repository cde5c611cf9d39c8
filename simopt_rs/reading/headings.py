"""The words by which a column suggests its role. They only propose; `validation` decides."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from simopt_rs.reading.table import folded

_NUMBER = r"(?:[ .-]*(?:#|no|nr|num|number|id|index|idx|uuid)\.?)"
_NUMBERED = f"{_NUMBER}?"
_NAMED = f"(?: ?name| label| file)?{_NUMBERED}"

_DESIGN = (
    "alternative|alt|design|system|policy|config|configuration|option|variant|candidate|solution"
    "|treatment|strategy"
)


@lru_cache(4096)
def words(heading: str) -> str:
    """A heading as plain words: "[run number]", R's "X.run.number." and "RunNumber" are one."""
    heading = re.sub(r"^X\.(?=.*\.$)|^\[Simulation\]\.", "", heading)
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[^\w#]", " ", heading))


def _is(pattern: str) -> Callable[[str], bool]:
    compiled = re.compile(pattern)
    return lambda heading: bool(compiled.fullmatch(words(heading)))


def _has(pattern: str) -> Callable[[str], bool]:
    compiled = re.compile(rf"\b(?:{pattern})\b")
    return lambda heading: bool(compiled.search(words(heading)))


# Replications

_SEED = (
    rf"(?:\w+ )?(?:seed|replication|replicate|repetition|rep)s?(?: value| used)?{_NUMBERED}"
    r"|random state"
)
is_replication = _is(
    r"(?:repl|réplication|replikation|replica|repeat|(?:simulation |sim |model )?runs?|trial"
    r"|iteration|iter|sample|observation|obs|seedset|rng|réplica|répétition|wiederholung|durchlauf"
    rf"|(?:cv )?fold|episode|execution|attempt|lauf|row|id|uuid|index|no|nr|#){_NUMBERED}"
    rf"|(?:sim|simulation|exec){_NUMBER}|{_SEED}"
)
#: Unlike "Trial" or "Index", these are hardly ever an alternative's name.
is_surely_replication = _is(_SEED)
#: Such as "initial seeds" or "n_reps": how many there are, not which one.
is_amount = _is(r".*(?:seed|rep|replication|replicate|repetition|run)s")
is_row_number = _is(rf"(?:row|id|index|no|nr|#|obs|observation){_NUMBERED}")
#: Ids that, beside another id, may as well count the progress of one run.
is_progress = _is(rf"(?:iteration|iter|episode){_NUMBERED}")
_INSTANCE_OR_FACTOR = "task|item|input|env|environment|game"
#: What algorithms are compared on.
is_instance = _is(
    r"(?:(?:test |problem )?instance|inst|instanz|instancia|data ?set|question|problem|benchmark"
    rf"|query|doc|document|example|test ?case|subject|participant|image|{_INSTANCE_OR_FACTOR})"
    rf"{_NAMED}|qid"
)
#: Instances in a benchmark, but in a simulation as often factors, with "urban" and "rural".
is_instance_or_factor = _is(rf"(?:{_INSTANCE_OR_FACTOR}){_NAMED}")
#: These name the replication in some tables, and the design or a factor in others.
may_be_replication = _is(
    rf"(?:scenario|case|map|graph|function|file|prompt|topic){_NAMED}"
    rf"|(?!(?:{_DESIGN}) )\w+(?: \w+)? (?:id|uuid)"
)

# Designs

is_alternative = _is(rf"(?:{_DESIGN}|label|name|experiment|scenario)(?: name| label)?{_NUMBERED}")
#: A factor for sure, but there may well be others.
is_method = _is(
    r"(?:algorithm|algo|alg|method|model|solver|learner|classifier|optimi[sz]er|heuristic|approach"
    rf"|policy|strategy|treatment|rule){_NAMED}"
)


def names_designs(heading: str) -> bool:
    """Unlike "name", which can stand over anything."""
    return (is_alternative(heading) or is_method(heading)) and words(heading) != "name"


# Rows within a run

_STEP = re.compile(
    r"(?:(?:time|sim|simulation|model|current) ?)?(?:step|tick|time|clock)s?|t|now|zeit|schritt"
)
_ENTITY = (
    "(?:agent|entity|customer|patient|job|order|part|person|passenger|vehicle|robot|packet|call)"
)
#: Such as "day", which is as often a factor as a time step.
is_period = _is(
    rf"(?:second|minute|hour|day|week|month|year|period|epoch|generation|round|tag){_NUMBERED}"
)
is_entity = _is(f"{_ENTITY}{_NUMBERED}|who|unique id")
#: Unlike "agent", "agent id" is no factor.
is_surely_entity = _is(f"{_ENTITY}{_NUMBER}|who|unique id")


def is_step(heading: str) -> bool:
    without_unit = re.sub(r"(?<=\w)\s*[(\[]\w+[)\]]$", "", heading)
    return bool(_STEP.fullmatch(words(without_unit)))


# Outputs

#: The cells under such a heading name an output, alone or with other columns.
names_outputs = _is(
    r"(?:output|metric|response|(?:performance )?measure|statistic|kpi|variable"
    r"|(?:quality )?indicator)(?: name)?|module|object(?: name)?|data (?:source|item)"
    r"|statistic type"
)
is_value = _is(r"(?:(?:output|metric|measure|kpi|indicator) )?values?|result|y|wert|valeur|valor")
is_spread = _has(
    r"(?:std|st ?dev|sd|standard (?:deviation|error)|sem?|stderr|variance|half ?width|ci"
    r"|confidence)\d*"
)
#: Results that often have as few values as a factor.
is_outcome = _has(
    r"counts?|lost|loss(?:es)?|late(?:ness)?|fail(?:ed|ures?)?|success(?:es)?|solved|correct|errors"
    r"|winner|wins?|won|accuracy|score|reward|rank|converged|feasible|valid|passed|timed out"
)
_MEASURE = re.compile(
    r"\b(wait|delay|time|duration|cost|profit|revenue|throughput|util|queue|length|wip|count|served"
    r"|arrival|lost|loss|late|tardi|makespan|score|accuracy|error|rate|ratio|percent|level|idle"
    r"|busy|reward|energy|distance|speed|stock|inventory|infected|population|wealth|gini|output"
    r"|acc|precision|recall|f1|auc|rmse|mse|mae|r2|bleu|rouge|ndcg|runtime|memory|fitness|gap"
    r"|igd|hv|hypervolume"
    r"|wartezeit|kosten|auslastung|durchsatz|gewinn|attente|coût|temp|espera|costo|coste|tiempo)"
    r"(?:s|ing|ness|ncy|age|i[sz]ation)?\b"
)
#: "Low cost" and "shortest queue" are designs, though they name a measure.
_QUALIFIER = re.compile(
    r"(?:(?:low|high|short|long|fast|slow|small|large|earl)\w*|extra|more|less|least|no|with|single"
    r"|shared|separate|common|one|two|fixed|double) "
)


def measures(heading: str) -> set[str]:
    """The words in a heading that name something measured."""
    # JaamSim and NetLogo head an output with the expression that gives it.
    expression = re.match(r"\[[^\]]+\]\.\w+|(?:count|mean|sum|max|min) .+", heading)
    if expression:
        return {expression[0]}
    name = words(heading)
    if _QUALIFIER.match(name):
        return set()
    return set(_MEASURE.findall(name))


def are_unlike_measures(names: Iterable[str]) -> bool:
    """Whether most of these name something measured, and not all the same thing."""
    measured = [measures(name) for name in names if name]
    most = 2 * sum(map(bool, measured)) > len(measured) > 1
    return most and not set.intersection(*measured)


# Bookkeeping

_TIMESTAMP = r"date|time ?stamp|date ?time|(?:created|updated|started|finished) at|created"
is_timestamp = _is(_TIMESTAMP)
#: Text under these headings tells how a run went, and not which design it was.
is_remark = _is(
    rf"{_TIMESTAMP}|notes?|comments?|remarks?|(?:start |end |run ?|wall |elapsed )?time|duration"
    r"|elapsed|(?:\w+ )?(?:status|reason|message|msg)|error|exception|traceback|outcome"
)
#: In a table of instances, these tell the size of each, and its known optimum.
is_size = _is(
    r"[nmd]|size|dim|dimensions?|(?:n |num |# ?)?"
    r"(?:nodes|edges|vertices|cities|customers|jobs|machines|items|samples|features|classes)"
)
is_bound = _is(r"opt|optimum|optimal(?: \w+)?|bks|best known(?: \w+)?|[lu]b|(?:lower|upper) bound")


def is_unnamed(heading: str) -> bool:
    """Also in the ways that pandas and R read a heading that is missing."""
    return not heading or bool(re.fullmatch(r"unnamed: [\d.]+|\.\.\.\d+", folded(heading)))


# Summaries

_STATISTIC = re.compile(
    r"\b(?:means?|averages?|avg|(?:sub)?totals?|sum|summary|statistics|overall|std|st\.? ?dev|sd"
    r"|stddev|standard (?:deviation|error)|s\.?e|variance|var|median|min|minimum|max|maximum|count"
    r"|half.?width|ci|confidence|lower|upper|mittelwert|summe|gesamt|moyenne|somme|media|promedio)"
    r"\b|^n$"
)
is_mean_or_total = _has("mean|average|avg|total|sum|overall")
_FILLER = re.compile(r"(?:\W|\d\d ?%|grand|of|all|runs|dev|value|interval|bound|limit|rank)*")
_QUANTITY = re.compile(r"[-+]?[\d.,]+ ?[^\d.,% ]")


def mentions_statistic(cell: str) -> bool:
    """Such as "Mean" or "max stock"; but "1.5 min" is a value with a unit."""
    name = folded(cell)
    return bool(_STATISTIC.search(name)) and not _QUANTITY.match(name)


def is_statistic(cell: str) -> bool:
    """Such as "Grand total" or "95% CI", which say nothing else."""
    rest, found = _STATISTIC.subn("", folded(cell))
    return found > 0 and bool(_FILLER.fullmatch(rest))


def is_derived(heading: str) -> bool:
    """Whether a column may have been computed from the others."""
    compares = re.search(r"\b(?:diff|delta|range|best)", folded(heading))
    return mentions_statistic(heading) or bool(compares)
