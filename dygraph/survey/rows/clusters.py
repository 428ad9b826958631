"""Find and number a sample's clusters and strata, and check that they allow a variance.

Only people who answered more than once are found without being named. A name such as
`participant_id` is proof enough. A bare `subject`, `pid` or `patient` may as well be a question (a
school subject, a party, a yes or no), so its values must look like identifiers too.
"""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dygraph.core.dataset import Dataset, label_order
from dygraph.core.types import Floats, Integers, Name
from dygraph.errors import DygraphError, argument, caution, examples, notify, option
from dygraph.survey.columns import Column
from dygraph.survey.rows.patterns import by_name

# Below this many degrees of freedom, a variance between clusters is off by a third or more.
_FEW_DEGREES_OF_FREEDOM = 20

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


def with_design(
    observed: Dataset, clusters: Column | None, strata: Column | None, *, found: bool = False
) -> Dataset:
    """Clusters are nested in strata, so one label in two strata makes two clusters.

    The columns are on the rows of `observed`. If the clusters were `found`, and not asked for,
    the rows without a label are not refused. Strata alone leave each person a unit.
    """
    stratum_of_row = None
    if strata is not None:
        _refuse_missing(strata, "strata")
        stratum_of_row = _dense(label_ranks(strata))
    if clusters is None:
        return replace(observed, strata=stratum_of_row)
    if not found:
        _refuse_missing(clusters, "clusters")
    units = _with_strangers(label_ranks(clusters), observed, clusters)
    if stratum_of_row is not None:
        units = stratum_of_row * (units.max() + 1) + units
    return replace(observed, clusters=_dense(units), strata=stratum_of_row)


def _refuse_missing(column: Column, role: str) -> None:
    if column.fault:
        raise DygraphError(f"column {column.name!r}, in {argument(role)}, {column.fault}")
    if blanks := len(column.codes) - column.answered:
        raise DygraphError(
            f"column {column.name!r}, in {argument(role)}, is blank in {blanks:,} of "
            f"{len(column.codes):,} rows; give those rows their labels, or remove them"
        )


def label_ranks(column: Column) -> Integers:
    """(rows,) the place of each row's label among the sorted labels, or -1 for a blank."""
    order = sorted(range(len(column.labels)), key=lambda level: label_order(column.labels[level]))
    places = np.full(len(order) + 1, -1)
    places[order] = np.arange(len(order))
    return places[column.codes]


def _dense(numbers: Integers) -> Integers:
    return np.unique(numbers, return_inverse=True)[1]


def _with_strangers(ranks: Integers, observed: Dataset, column: Column) -> Integers:
    """Unlabelled rows are different people, but for those with the very same answers.

    Those cannot be told apart, in a table of counts or in any order of rows.
    """
    blank = np.flatnonzero(ranks < 0)
    if not len(blank):
        return ranks
    caution(
        f"{len(blank):,} rows have no {column.name!r}, and are taken for different people; "
        "if they belong to the person above them, fill the column down"
    )
    answers = observed.codes[:, blank][by_name(observed)]
    filled = ranks.copy()
    filled[blank] = len(column.labels) + np.unique(answers, axis=1, return_inverse=True)[1].ravel()
    return filled


def check_design(observed: Dataset) -> None:
    """The variance between units has (units - strata) degrees of freedom; there must be some."""
    if observed.clusters is None and observed.strata is None:
        return
    units = _units_by_stratum(observed)
    noun = "people" if observed.clusters is None else "clusters"
    total = int(units.sum())
    degrees_of_freedom = total - len(units)
    if total < 2:
        raise DygraphError(
            f"all rows are in one cluster, so no variance can be estimated; to take the rows "
            f"as independent, pass {option('clusters', False)}"
        )
    if degrees_of_freedom == 0:
        raise DygraphError(
            f"each of the {len(units):,} strata holds only one of the {noun}, so no variance can "
            f"be estimated; merge strata, leave out {argument('strata')}, or check that it was "
            f"not swapped with {argument('clusters')}"
        )
    if singletons := int((units == 1).sum()):
        caution(
            f"{singletons:,} of {len(units):,} strata {'holds' if singletons == 1 else 'hold'} "
            "only one "
            f"{'person' if observed.clusters is None else 'cluster'}, which is compared with the "
            "mean of all; that overstates the variance, so merge such a stratum with a similar one"
        )
    if degrees_of_freedom < _FEW_DEGREES_OF_FREEDOM and observed.clusters is not None:
        within = f" in {len(units):,} strata" if len(units) > 1 else ""
        remedy = (
            "; to learn the links within these very clusters, make their column a variable, with "
            f"{option('clusters', False)} and {argument('columns')}"
        )
        caution(
            f"{total:,} clusters{within} are too few to estimate a variance well, so "
            f"probabilities and intervals are rough{'' if within else remedy}"
        )
    elif observed.clusters is not None:
        _check_balance(np.bincount(observed.clusters, observed.weights))


def _check_balance(sizes: Floats | Integers) -> None:
    """By Kish's effective number of clusters."""
    effective = sizes.sum() ** 2 / (sizes**2).sum()
    if effective < _FEW_DEGREES_OF_FREEDOM / 2:
        caution(
            f"one cluster holds {sizes.max() / sizes.sum():.0%} of the sample, so the clusters "
            f"count for only {effective:.0f}, and probabilities and intervals are rough"
        )


def _units_by_stratum(observed: Dataset) -> Integers:
    """The clusters, or else the people, of each stratum that has any."""
    strata = np.zeros(len(observed.weights), int) if observed.strata is None else observed.strata
    if observed.clusters is None:
        units = np.ceil(np.bincount(strata, observed.people).round(6)).astype(int)
    else:
        stratum_of = np.full(observed.clusters.max() + 1, -1)
        stratum_of[observed.clusters] = strata
        units = np.bincount(stratum_of[stratum_of >= 0])
    return units[units > 0]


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
            _question_restarts(column, columns)
            return column.name
    for column in identifiers:
        if repeated := int((column.level_counts() > 1).sum()):
            caution(
                f"{repeated:,} of the {len(column.labels):,} values of {column.name!r} "
                f"{'is' if repeated == 1 else 'are'} on several rows, which still count as "
                f"different people; if they are not, pass {option('clusters', column.name)}"
            )
    return None


def _question_restarts(person: Column, columns: Sequence[Column]) -> None:
    """Where each site numbers its people from 1, a person's traits are fixed only within a site."""
    others = [column for column in columns if column is not person and len(column.labels) > 1]
    if len(others) > MOST_OPTIONS or _fixed_within(person.codes, others):
        return
    for site in sorted(others, key=lambda column: (len(column.labels), str(column.name))):
        within = _dense(person.codes.astype(np.int64) * (len(site.labels) + 1) + site.codes)
        if len(site.labels) > MOST_OPTIONS or 2 * (within.max() + 1) > len(within):
            continue
        traits = _fixed_within(within, [column for column in others if column is not site])
        if len(traits) >= 2:
            caution(
                f"{examples(traits)} differ within a value of {person.name!r}, but not within one "
                f"{site.name!r}; if its numbers start anew in each, pass "
                f"{option('clusters', person.name)} and {option('strata', site.name)}"
            )
            return


def _fixed_within(groups: Integers, columns: Sequence[Column]) -> list[Name]:
    """The columns that have one value in each group of rows."""
    _, firsts, numbers = np.unique(groups, return_index=True, return_inverse=True)
    leaders = firsts[numbers]
    return [column.name for column in columns if (column.codes == column.codes[leaders]).all()]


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
