"""What names and values are taken to mean. Every such guess is listed here, as data.

Patterns for names and labels are searched in `words(text)`.
"""

import re

from ..core.wording import folded


def words(text: str) -> str:
    """In lower case, with spaces between the words and numbers of isAlive_2 and the like."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", folded(parted)))


# Cells

# How R, SAS, Stata, databases and spreadsheets write a missing value.
MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "\\n", ".")
YES, NO = ("true", "t", "yes", "y"), ("false", "f", "no", "n")
# In a column of money, and in lower case: what stands for a currency, once any sign is a $.
CURRENCY = r"\b(us|au?|ca?|nz|hk|[rs])\$|(kr|rs)\.?|zł|kč|chf|eur|usd|gbp|cad|aud|sek|nok|dkk"
CENSORING_MARK = r"^\s*(?:>=?|≥)\s*|\s*\+\s*$"  # as in >60 and 60+

# The names and labels of event flags

NO_EVENT = re.compile(
    r"cens[ou]r|cnsr|zensi|zensur|\b(is|right)?cens\b|alive\b|\b(surviv(ed|es|ing|ors?)|in ?force"
    r"|lost to (fu|f u|follow\w*)|ltfu|no ?event"
    r"|(event|relapse|disease|progression|recurrence|failure|claim) ?free)\b"
)
MAYBE_NO_EVENT = re.compile(
    r"cens|cnsd|\b(cen|living|survival|free|ongoing|open|active|withdrawn|retained|intact)\b"
)
# Phrases that hold those words, and are about something else or deny them.
INNOCENT = re.compile(
    r"licens|census|\b(in|re|as|des)cens(e|io)|\b(un|non|not|no longer) ?(cens|alive|surviv|in ?f)"
    r"|discharged? alive|(free )?survival (status|event|flag|ind)|free(?= survival)"
)
EVENT = re.compile(
    r"\b(event|dead|death|died|deceased|fail(ed|ure)|(re)?lapsed?|recurre(d|nce)|progress(ed|ion)"
    r"|surrender(ed)?|default(ed)?)\b"
)
DENIAL = re.compile(r"\b(no|not|none|never)\b")

# The names of covariates

ID_NAME = re.compile(
    r"(.* )?(id|no|nr|num|number|key)|(pat|patient|subj|subject|claim|policy|case|row)(id)?"
)

# The labels of rows that sum up other rows. These are searched in the cell as it is, in any case.

TOTAL = r"\b(?:(?:sub)?total(?:s|e|t)?|totaal|sums?|summe|somme|suma|gesamt\w*)\b"
MEAN = r"\b(?:means?|average|avg|mittelwert|moyenne)\b"
OTHER_STATISTIC = r"^\W*(?:n|count|median|m(?:in|ax)(?:imum)?|s\.?[de]|st\w*\W*dev\w*|variance)\W*$"

# Dates

YEARS = range(1800, 2200)  # outside these, a date is a placeholder or a typing error
# A spreadsheet's serial numbers of 1990 to 2099. Stata, SAS and R count from later, and get less.
SERIALS = range(32_874, 73_051)
# Day zero of spreadsheets, databases, SAS, Stata and Unix, and the usual ways to write "never".
PLACEHOLDERS = (
    *("1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01", "1904-01-01"),
    *("1960-01-01", "1969-12-31", "1970-01-01", "2049-12-31", "2050-01-01", "2050-12-31"),
    *("2079-06-06", "2099-01-01", "2099-12-31", "2100-01-01", "2100-12-31", "2199-12-31"),
)
PLACEHOLDER_GAP = 5 * 365  # the days beyond all real dates at which one of those is no true date
# So many distinct event dates, all at one place in their step, are no accident. Coarsest first.
DATES_THAT_SHOW = {"year": 4, "quarter": 8, "month": 5}

MANY = 5  # rows that are alike in some odd way are a convention, and no longer slips
