"""The columns that survey tools add for their records.

A tool is known by names that no question would have. Its other columns have names that a question
could share, such as "status" or "language", so their values or their neighbours must agree.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dygraph.core.spelling import fold
from dygraph.core.types import Name
from dygraph.survey.columns import Column
from dygraph.survey.exports.limesurvey import limesurvey_columns, opens_like_limesurvey


class Tool(NamedTuple):
    """Patterns of names, as `plain_name` writes them."""

    signs: str  # two names that match this mark the tool's export
    others: str  # always the tool's
    if_values: Mapping[str, str] = {}  # the tool's if the values match too
    as_written: str = "(?!)"  # matched against the name itself, with its case and punctuation


_NUMBER = r"[-\d.,]+"
_LANGUAGE = r"[a-z]{2}([-_][a-z-]+)?|.+ \(.+\)"
_PLACE = r"(latitude|longitude|altitude|precision|accuracy)"
_DEVICE = (  # the metadata of an XLSForm
    r"deviceid|subscriberid|simserial|simid|devicephonenum|phonenumber|username|audit(_url)?"
    r"|(meta_)?(instance_?id|instance_?name|root_?uuid|deprecated_?id)|meta_audit|formhub_uuid"
)
_CLOCK = {r"start(_?time)?|end(_?time)?|today": r".*\d[-/.:]\d+[-/.:]\d.*|\d{5}(\.\d+)?"}

LIMESURVEY_SUBMITTED = (
    r"submitdate|date_submitted|datum_abgeschickt|date_de_soumission|fecha_de_envío"
    r"|data_(di_)?invio|data_de_(envio|submissão)|datum_verzonden"
)

# The first that fits wins: LimeSurvey has a "Response ID" too, and SoSci Survey a "LASTPAGE".
_TOOLS = {
    "SoSci Survey": Tool(
        r"questnnr|time_(sum|rsi)|deg_time|lastdata|maxpage|missrel|q_viewer|mailsent|time\d{3}",
        r"case|serial|ref|started|finished|lastpage|ip_adrs|ip_host|referr?er",
        {"mode": r"interview|pretest|orgtest|admin|debug|\d", "missing": _NUMBER},
        r"LANGUAGE|STATUS|BROWSER",
    ),
    "LimeSurvey": Tool(  # a whole export is known by its values too, under any headings
        rf"{LIMESURVEY_SUBMITTED}|last_?page|start_?language|seed|interviewtime|datestamp"
        r"|letzte_seite|start_?sprache|zufalls(generator)?startwert"
        r"|dernière_page|langue_de_départ|tête_de_série|última_página|lenguaje_inicial|semilla"
        r"|ultima_pagina|lingua_iniziale|seme|(idioma|língua)_inicial|semente|laatste_pagina"
        r"|begintaal|zaad",
        r"id|response_id|token|access_code|startdate|date_started|date_last_action|ipaddr"
        r"|ip_address|refurl|referrer_url|total_time|grouptime_?\d+|(group|question)_time_.*"
        r"|antwort_id|zugangs(code|schlüssel)|datum_(gestartet|letzte_aktivität)|ip_adresse"
        r"|weiterleitungs_url|gesamtzeit|(gruppen|fragen)zeit_.*"
        r"|id_de_la_réponse|date_de_(lancement|la_dernière_action)|adresse_ip|temps_total"
        r"|durée_pour_(le_groupe|la_question)_.*|id_de_respuesta|dirección_ip|tiempo_total"
        r"|fecha_de_(inicio|la_última_acción)|temporización_(del_grupo|de_la_pregunta)_.*"
        r"|id_(della_)?risposta|data_(di_inizio|dell_ultima_azione)|indirizzo_ip|tempo_totale?"
        r"|tempo_(per_(il_gruppo|la_domanda)|d[oa]_(grupo|pergunta|questão))_.*|id_da_resposta"
        r"|data_(de_início|da_última_ação)|endereço_ip|antwoord_id|datum_(gestart|laatste_actie)"
        r"|ip_adres|totale_tijd|(groeps?|vraag)_?tijd_.*",
    ),
    "KoboToolbox": Tool(
        r"(submission_)?(submission_time|validation_status|submitted_by|uuid)|xform_id(_string)?"
        r"|parent_(index|table_name)",
        _DEVICE,
        _CLOCK,
        rf"_(id|index|status|notes|tags|duration|_?version__?\d*|parent_\w+|submission_\w+)"
        rf"|_.+_{_PLACE}",
    ),
    "ODK": Tool(
        r"submissiondate|(meta_)?instanceid|submitter(id|name)|attachments(present|expected)"
        r"|reviewstate|form(def_)?version|parent_key",
        rf"{_DEVICE}|.+_{_PLACE}",
        _CLOCK,
        r"KEY|Status|Edits|SET-OF-.+",
    ),
    "SurveyMonkey": Tool(
        r"respondent_?id|collector_?id|custom_data(_\d+)?|custom_\d+",
        r"(start|end)_?date|date_(created|modified)|(ip|email)_address|(first|last)_?name"
        r"|collector_type_source",
        {"language": _LANGUAGE},
    ),
    "Qualtrics": Tool(
        r"response_?(id|set)|recorded_?date|distribution_?channel|user_?language"
        r"|duration_in_seconds|ipaddress|startdate|enddate",
        r"(start|end)_date|ip_?address|recipient_?((first|last)_?name|email)|emailaddress"
        r"|external_?(data_?)?reference|location_?(latitude|longitude|accuracy)"
        r"|q_(recaptcha|relevantid|ballotbox|duplicate|totalduration|terminate"
        r"|unanswered|straightlining|datapolicy|ambiguous).*|q_(url|language|chl)"
        r"|.+_(first_click|last_click|page_submit|click_count)|fl_\d+_do(_.+)?",
        {
            "status": r"\d+|.*(\bip\b|preview|test|spam|import|offline|synthetic).*",
            "progress": _NUMBER,
            "finished": r"[01]|true|false|wahr|falsch|vrai|faux|verdade(i)?ro|falso|vero|(on)?waar",
            "name": r"anonymous",
        },
        r"(Q\d.*|.*[a-z].*)_DO([_-].+)?",  # the order of display
    ),
    "Microsoft Forms": Tool(
        r"(start|completion|last_modified)_time",
        r"id|email|name|total_points|quiz_feedback|grade_posted_time",
        {"language": _LANGUAGE},
        r"(?s)(Points|Feedback) - .+",
    ),
    "REDCap": Tool(
        r"record_id|redcap_.+|survey_(identifier|timestamp)|.+_timestamp",
        r"event_name|repeat_(instrument|instance)|data_access_group",
    ),
    "Google Forms": Tool(
        r"timestamp",
        r"email_address",
        {"username": r".+@.+", "(total_)?score": r"[\d.,]+ ?/ ?\d+"},
        r"(?s).+\[(Score|Feedback)\]",
    ),
}

_QUALTRICS_START = {"StartDate", "EndDate", "Finished"}
_QUALTRICS_DEVICE = re.compile(r"(.+)_(browser|version|operating_system|resolution)")
_FORM_STATUS = re.compile(r".+_complete|complete(_\d+)?")
_FORM_STATES = {"0", "1", "2", "incomplete", "unverified", "complete"}


@functools.lru_cache(maxsize=4096, typed=True)
def plain_name(name: Name) -> str:
    """In lower case, with every run of other characters as one underscore."""
    return re.sub(r"[\W_]+", "_", str(name).casefold()).strip("_")


@functools.lru_cache(maxsize=4096, typed=True)
def field_name(name: Name) -> str:
    """The plain name, without the wording that LimeSurvey may add, as in "lastpage. Last page"."""
    coded = re.fullmatch(r"(\w{2,})\. .+", str(name))
    return plain_name(coded[1] if coded else name)


@functools.lru_cache(maxsize=4096)
def _tools_with_sign(plain: str) -> tuple[str, ...]:
    return tuple(tool for tool, patterns in _TOOLS.items() if re.fullmatch(patterns.signs, plain))


def find_tool(names: Sequence[Name]) -> str | None:
    signs: dict[str, list[str]] = {tool: [] for tool in _TOOLS}
    for plain in map(field_name, names):
        for tool in _tools_with_sign(plain):
            signs[tool].append(plain)
    return next((tool for tool in _TOOLS if _is_export(tool, signs[tool], names)), None)


def _is_export(tool: str, signs: list[str], names: Sequence[Name]) -> bool:
    if tool == "REDCap":  # a project may rename its record's identifier, and have no survey
        has_events = len(names) > 1 and names[1] in ("Event Name", "Repeat Instrument")
        if not (signs or has_events or any(map(is_redcap_box, names))):
            return False
        return any(re.fullmatch(r"(.+_)?complete|redcap_.+", plain_name(name)) for name in names)
    if tool == "Google Forms":
        return bool(names) and names[0] == "Timestamp"
    if tool == "ODK" and "PARENT_KEY" in names:  # a repeat group has only this and its own key
        return "KEY" in names
    if len(signs) < 2:
        return False
    if tool == "SoSci Survey":  # any study may have times
        return "CASE" in names or "questnnr" in signs
    if tool == "Qualtrics" and set(signs) == {"startdate", "enddate"}:  # so has any trial
        return _QUALTRICS_START.issubset(names) and not {"Status", "Progress"}.isdisjoint(names)
    return True


def tool_by_values(columns: Sequence[Column]) -> str | None:
    """For exports whose headings are in any language, or were chosen by the project."""
    if opens_like_limesurvey(columns):
        return "LimeSurvey"
    is_numbered = len(columns[0].labels) == len(columns[0].codes)
    last = columns[-1]
    has_states = len(last.labels) > 1 or str(last.label_in(0)) in ("2", "Complete")
    return "REDCap" if is_numbered and is_form_status(last) and has_states else None


def parent_column(tool: str, names: Sequence[Name]) -> Name | None:
    """In the sheet of a repeat group, the column that tells which interview a row is part of."""
    wanted = {"KoboToolbox": "_parent_index", "ODK": "PARENT_KEY"}.get(tool)
    return wanted if wanted in names else None


def is_redcap_box(name: Name) -> bool:
    return "___" in str(name) or "(choice=" in str(name)


@functools.lru_cache(maxsize=4096, typed=True)
def is_bookkeeping(tool: str | None, name: Name) -> bool:
    """Whether the name alone shows a column to be the tool's."""
    if tool is None:
        return False
    patterns = _TOOLS[tool]
    if re.fullmatch(f"{patterns.signs}|{patterns.others}", field_name(name)):
        return True
    return bool(re.fullmatch(patterns.as_written, str(name)))


def bookkeeping_columns(tool: str, columns: Sequence[Column]) -> set[Name]:
    found = {column.name for column in columns if is_bookkeeping(tool, column.name)}
    for names, values in _TOOLS[tool].if_values.items():
        named = [column for column in columns if re.fullmatch(names, plain_name(column.name))]
        found |= {column.name for column in named if _mostly_holds(column, values)}
    if tool == "Qualtrics":
        found |= _device_details(columns)
    if tool == "LimeSurvey":
        found |= limesurvey_columns(columns)
    if tool == "REDCap":
        found |= {column.name for column in columns if is_form_status(column)}
    return found


def _mostly_holds(column: Column, pattern: str) -> bool:
    fits = [bool(re.fullmatch(pattern, fold(str(label)))) for label in column.labels]
    return bool(column.level_counts()[fits].sum() >= column.answered / 2) if fits else True


def _device_details(columns: Sequence[Column]) -> set[Name]:
    """Qualtrics writes the browser, its version, the system and the screen under one question."""
    by_question: dict[str, list[Name]] = {}
    for column in columns:
        if detail := _QUALTRICS_DEVICE.fullmatch(plain_name(column.name)):
            by_question.setdefault(detail[1], []).append(column.name)
    return {name for names in by_question.values() if len(names) > 2 for name in names}


def is_form_status(column: Column) -> bool:
    """Whether this closes a form of REDCap. "treatment_complete", of 0 and 1, is a question."""
    if not _FORM_STATUS.fullmatch(plain_name(column.name)):
        return False
    states = {fold(str(label)) for label in column.labels}
    return states <= _FORM_STATES and ("1" not in states or "2" in states)
