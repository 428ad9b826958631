"""Find the identifier of people who answered more than once.

A name such as `participant_id` is proof enough. A bare `subject`, `pid` or `patient` may as well be
a question (a school subject, a party, a yes or no), so its values must look like identifiers too.
"""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from dygraph.core.types import Floats, Name
from dygraph.errors import caution, notify, option
from dygraph.survey.frame.columns import Column

MOST_ANSWERS = 12  # small numbers, if there are no more of them than this, may code a question
MOST_OPTIONS = 50  # and so may this many, if some are far commoner than others
HANDFUL = 5  # fewer identifiers that repeat are slips, or stand for "unknown"
LEAST_SHARE = 0.02  # and so they are if they add less than this share of the rows

# Names are matched in lower case, without accents, and with nothing between their words.
_PERSON = (
    "participante?|respondente?|patiente?|persone?|subject|subj|individual|interviewee|volunteer"
    "|student|pupil|employee|worker|client|customer|user|member|panell?ist|case|record"
    "|teilnehmer(in)?|teilnehmende|proband(in|en)?|versuchsperson|befragter?|patienten|personen|vpn?"
    "|sujet|repondant|individu|enquete|sujeto|paciente|persona|encuestado|entrevistado|individuo"
    "|sujeito|pessoa|soggetto|paziente|partecipante|intervistato|deelnemer|proefpersoon|persoon|ppn"
    "|deltagare|deltaker|deltager|uczestnik|pacjent|osoba|katilimci|участник|респондент|пациент"
    "|испытуемыи|被试|受试者|参与者|受访者|患者|被験者|参加者|回答者"
)
_ABBREVIATED = "sub|resp|part|pat|pt|pp|pers|indiv|child|study|panel|prolific|mturk|tn"
_NUMBER = "id|pid|uid|uuid|identifier|identifiant|identificador|kennung|编号|番号"
_COUNTER = "no|nr|num|number|nummer|numero|code|codigo|codice|key|номер"
_CERTAIN = re.compile(
    rf"(unique|anon|anonymous|study)?({_PERSON}|{_ABBREVIATED})s?({_NUMBER})({_COUNTER})?"
    rf"|({_NUMBER})(of|de|del|du|do|da)?({_PERSON})|usubjid|pidp|seqn|hhidpn|mergeid|mrn"
)
_POSSIBLE = re.compile(
    rf"({_PERSON})({_COUNTER})?|({_ABBREVIATED})({_COUNTER})|({_COUNTER})(del|du|do)?({_PERSON})"
    rf"|({_NUMBER})({_COUNTER})?|sid|eid|pp|sub|pnr"
    r"|.*(participant|respondent|patient|subject|record|person)(private|public)?id"
)
_MAY_HOLD_WORDS = re.compile("subject|subj|sub|sujet|soggetto|pid|case|record")  # topics, parties


def find_person(
    columns: Sequence[Column], people: Floats | None, known: Name | None = None
) -> Name | None:
    """The column that marks people with several rows, if any.

    `people` is each row's count, and `known` the identifier that the file's layout gives, if any.
    """

    def doubt(column: Column) -> tuple[bool, bool, int, str]:
        return column.name != known, not _is_certain(column), len(column.labels), str(column.name)

    identifiers = [
        column
        for column in columns
        if (column.name == known and len(column.labels) > 1) or is_person_identifier(column, people)
    ]
    identifiers.sort(key=doubt)
    for column in identifiers:
        if repeats(column):
            rows = column.answered if people is None else people[column.codes >= 0].sum()
            notify(
                f"{rows:,.10g} rows come from {len(column.labels):,} people, by {column.name!r}, "
                f"so each person is a cluster; if they do not, pass {option('clusters', False)}"
            )
            return column.name
    for column in identifiers:
        if repeated := int((column.level_counts() > 1).sum()):
            caution(
                f"{repeated:,} of the {len(column.labels):,} values of {column.name!r} "
                f"{'is' if repeated == 1 else 'are'} on several rows, which still count as "
                f"different people; if they are not, pass {option('clusters', column.name)}"
            )
    return None


def is_person_identifier(column: Column, people: Floats | None) -> bool:
    """Whether the column names people, be it once each or more often."""
    if len(column.labels) < 2 or column.tick is not None:
        return False
    if _is_certain(column):
        return True
    if not _POSSIBLE.fullmatch(_letters(column.name)):
        return False
    sizes = column.level_counts(people)
    even = bool(sizes.max() <= 3 * sizes.mean())
    numbers = column.numbers[~np.isnan(column.numbers)]
    if len(numbers) < 0.8 * len(sizes):
        topical = _MAY_HOLD_WORDS.match(_letters(column.name))
        return _are_codes(column) or (len(sizes) > MOST_ANSWERS and even and not topical)
    if (numbers % 1).any():
        return False
    if len(sizes) > MOST_OPTIONS:
        return True
    if len(sizes) > MOST_ANSWERS:
        return even or bool(numbers.min() > 100)
    planned = len(sizes) >= HANDFUL and sizes.min() == sizes.max() > 1
    return bool(planned or (len(sizes) > 2 and numbers.min() > 100))


@functools.lru_cache(maxsize=8192, typed=True)
def _letters(name: Name) -> str:
    plain = unicodedata.normalize("NFKD", str(name).casefold().replace("\u0131", "i"))
    return "".join(letter for letter in plain if letter.isalnum())


def _is_certain(column: Column) -> bool:
    return bool(_CERTAIN.fullmatch(_letters(column.name)))


def _are_codes(column: Column) -> bool:
    """P001 and P002 share their letters; MATH101 and BIO202 do not. Many codes need not."""
    labels = [str(label).casefold() for label in column.labels]
    codes = [label for label in labels if re.fullmatch(r"([^\W\d]+ )?\S*\d\S*", label)]
    if len(codes) < max(0.8 * len(labels), 3):
        return False
    stems = {re.sub(r"\d+", "", code) for code in codes}
    if len(codes) <= MOST_ANSWERS:
        return len(stems) == 1
    are_hashes = min(map(len, codes)) >= 12
    return len(stems) <= len(codes) / 5 or len(codes) > MOST_OPTIONS or are_hashes


def repeats(column: Column) -> bool:
    """Counts are left out of this, since a frequency table may number its cells."""
    rows = column.level_counts()
    repeated = int((rows > 1).sum())
    if 2 * repeated >= len(rows):
        return True
    return repeated >= HANDFUL and rows.sum() - len(rows) >= LEAST_SHARE * rows.sum()
