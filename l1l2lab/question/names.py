"""What a column's name says about its role."""

import re


def _words(pattern: str) -> re.Pattern[str]:
    """Return a pattern for whole words, which an underscore or a digit may end."""
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


def _numbered(pattern: str) -> re.Pattern[str]:
    """Return a pattern for a whole name, such as "Run", "run_no" or "Run #"."""
    return re.compile(rf"(?:{pattern})(?:[ _.-]?(?:no\.?|nr\.?|num\w*|id|#))?", re.IGNORECASE)


X = re.compile(r"x(?:[ _]?[(\[].*|_[^\W\d].*)?", re.IGNORECASE)
Y = re.compile(r"(?:y|response|outcome|target)(?:[ _]?[(\[].*|_[^\W\d].*)?", re.IGNORECASE)
GENERIC = re.compile(r"[^\W\d][0-9]*|column [0-9]+", re.IGNORECASE)
DOSE = re.compile(
    r"dos(?:e|is|age)|conc|konz|substrat|agonist|inhibitor|ligand|^\[.+\]|^s(?:$|[ _]\(?.?M)"
    r"|(?-i:(?<![^\W\d_])[mµμunp](?:M|g[/_]m?[lL]|ol/[lL])(?![^\W\d_]))",
    re.IGNORECASE,
)
STANDARD = _words("standards?|std|known|nominal|quantity|copies|calibrators?")
AMOUNT = re.compile(
    "conc|konz|standard|std|quantity|amount|known|nominal|[mµμunp][gM]/|copies", re.IGNORECASE
)
# An instrument gives these, and they are seldom anything but the response.
READING = _words(
    r"abs|absorbance|extinction|a[2-9][0-9]{2}|od|optden|signal|intensity|fluorescence|luminescence"
    r"|rfu|rlu|mfi|cpm|peak.?area|cq|ct|reading"
)
DENSITY = re.compile(
    r"(?<![a-z])(?:o\.?d\.?(?![ _]?[2-4][0-9]{2})(?![a-z])|a(?:bs)?[ _]?(?:595|6[0-9]0))"
    r"|optical.?density|turbidity",
    re.IGNORECASE,
)
STRAIN = _words(r"wt|wild.?type|mutant|mut|strain|Δ\w*")
UNNAMED = re.compile("value|reading", re.IGNORECASE)
IN_AN_HOUR = (
    (_words("h|hrs?|hours?"), 1),
    (_words("mins?|minutes?"), 60),
    (_words("s|secs?"), 3600),
)
# A cycle of quantification is by definition a line in the logarithm of the amount.
CYCLE = _words("cq|ct|cp")
EFFECT = _words(
    r"resp|response|viability|inhibition|survival|mortality|activity|effect|rate|velocity|v|v0|yield"
    r"|growth|uptake|bound|binding|score|sales|price"
)
OFTEN_SET = _words(
    r"temp|temperature|load|strain|pressure|distance|depth|voltage|wavelength|frequency|ph|angle"
    r"|added|level|cycles?|step|position|input|n|size"
)
OFTEN_MEASURED = _words("extension|elongation|stretch|deflection|stress|output|counts?|result")

ID = re.compile(
    r"(?i:(?:.*[ _.-])?(?:id|no\.?|nr\.?|number|index|idx|tag|code|#)|id[ _.-].*|rows?"
    r"|row.?names?|obs|case|observation|record|sample|subject|patient|well|serial|unnamed.*)"
    r"|.*[a-z]I[Dd]"
)
REPLICATE = _numbered(r"(?:(?:tech|bio)\w*[ _.-]?)?rep(?:l|licate|eat|etition)?|trial|duplicate")
_LIVING = (
    "subject|patient|participant|person|donor|animal|mouse|rat|chick|plant|tree|seed|individual|id"
)
_ALSO_LIVING = "rabbit|pig|fish|volunteer"
SUBJECT = _numbered(f"{_LIVING}|run|experiment")
LIVING = _numbered(f"{_LIVING}|{_ALSO_LIVING}")
# Each level of these may be an independent repeat of the whole experiment.
REPEAT = _numbered(rf"{_ALSO_LIVING}|curve|exp|expt|culture|bio\w*[ _.-]?rep\w*")
CONTROL = re.compile(
    r"cont(?:rol)?s?|ctr?l|placebo|vehicle|untreated|mock|sham|dmso|none|wt|wild.?type|baseline"
    r"|(?:.* )?(?:before|pre)(?: .*)?|kontrolle|saline|pbs|scrambled?|s[ih].?(?:ctrl|control|nc)",
    re.IGNORECASE,
)
LABEL = _numbered(
    "well|plate|batch|lot|block|vial|tube|lane|pos|flag|qc|sample|specimen|group|site"
    "|plot|inj(?:ection)?|operator|.*[ _](?:flag|qc)"
)
DAY = _numbered("day|date")
GROUP = _numbered("group|site")
PLACE = _numbered("row|col(?:umn)?|file|series|day|date|index|no|nr|number")
TRAIT = _words("age|years|months|weeks|days|hours")
PERSON = _words("operator|analyst|technician|observer|nurse|initials|read by")
NEVER_A_SLOPE = _numbered(r"(?:(?:tech|bio)\w*[ _.-]?)?rep(?:l|licate|eat)?|sample|specimen")
SAMPLE = re.compile(r"sample|name|label|\bid\b|probe|specimen", re.IGNORECASE)
NOTE = _words("notes?|comments?|remarks?|status|flag|qc|bemerkung")
DILUTION = re.compile(r"dilution(?:[ _.]?factor)?|df|dil\.?", re.IGNORECASE)
SETTING = re.compile(
    r"baseline[ _.-]?(?:start|end|begin|stop)|(?:integration|exposure|settle|delay)[ "
    r"_.-]?time|dilution[ _.-]?factor|\bflashes\b|\bpmt\b",
    re.IGNORECASE,
)
MAYBE_SETTING = re.compile(
    r"gain|threshold|dilution|volume|cycles|wavelength|bandwidth|set[ _.-]?point|exposure|path "
    r"?length",
    re.IGNORECASE,
)
_UNCERTAINTY = (
    r"(?:err(?:or)?s?|s\.?d\.?|sem|se|std\.?(?:[ _.]?(?:dev|err)\w*\.?)?"
    r"|stdev|standard (?:deviation|error)|sigma|σ|unc\w*\.?|±|\+/-|fehler)"
)
UNCERTAINTY = re.compile(
    rf"(?:(?P<before>.+[ _.(-]|[xyz]))?{_UNCERTAINTY}\)?(?: ?[(\[].*[)\]])?(?: \(2\))?"
    rf"|(?:{_UNCERTAINTY}[ _.(-]|d(?=[xyz](?:$|[ _(\[]))|Δ|u[_(])(?P<after>.+)",
    re.IGNORECASE,
)


def is_bookkeeping(name: str) -> bool:
    """Return whether the name is one of those by which rows are told apart, and never measured."""
    return any(each.fullmatch(name) for each in (REPLICATE, SUBJECT, LABEL))
