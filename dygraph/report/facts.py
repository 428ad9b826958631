"""A run in a few labelled lines, for the terminal, the page and notebooks."""

from __future__ import annotations

import math

import numpy as np

from dygraph.core.names import abbreviated
from dygraph.core.text import counted, first_few
from dygraph.core.types import Name
from dygraph.errors import of_kind
from dygraph.results.decisions.posterior import VERDICTS
from dygraph.results.groups import Comparison
from dygraph.results.result import Result


def facts(result: Result) -> dict[str, str]:
    return finding_facts(result) | method_facts(result)


def finding_facts(result: Result) -> dict[str, str]:
    """What was found, and in which data."""
    lines = _graph_facts(result) | sample_facts(result)
    return {label: text for label, text in lines.items() if text}


def sample_facts(result: Result) -> dict[str, str]:
    info = result.info
    data = f"{counted(info['rows'], 'row')} used, {counted(len(result.graph), 'variable')}"
    if result.probability is not None:
        kinds = result.variables["kind"].value_counts().sort_index()
        data += f" ({', '.join(f'{count:,} {kind}' for kind, count in kinds.items())})"
    lines = {"Data": data}
    if (weights := result.settings["weights"]) is not None:
        lines["Weights"] = f"{weights}: an effective sample size of {info['effective_rows']:,.0f}"
    if design := sampling_design(result):
        lines["Design"] = design
    if screened := screened_rows(result):
        lines["Screened"] = f"{screened} dropped"
    if aside := [name for name, (role, _) in result._details.roles.items() if role == "set aside"]:
        lines["Set aside"] = first_few(abbreviated(aside, 24), 8)
    if info["dropped_rows"]:
        lines["Missing"] = f"{counted(info['dropped_rows'], 'incomplete row')} dropped"
    elif info["complete_rows"] < info["rows"]:
        lines["Missing"] = (
            f"{counted(info['complete_rows'], 'row')} complete; "
            "each table and comparison uses the rows complete for its own variables"
        )
    if style := response_style(result):
        lines["Style"] = f"held fixed: {style}"
    return lines


def response_style(result: Result) -> str:
    """The response styles that were found, in words; empty if there are none."""
    found = result.info.get("response_style", {})
    parts = [
        f"its {name} (size {found[name]:.2f})"
        for name in ("ends", "middle")
        if found.get(name) is not None
    ]
    if not parts:
        return ""
    items = counted(found["items"], "rating item")
    return f"in {items}, people differ in their use of the scale, favouring {' or '.join(parts)}"


def detection(result: Result) -> str:
    """What the sample could have detected; empty for a result that does not say."""
    parts = []
    if (size := result.info.get("detectable_size")) is not None:
        parts.append(f"a link of {_size(size)} would be found about 4 times in 5")
    if (size := result.info.get("absent_size")) is not None:
        parts.append(f"19 in 20 of the links called absent are smaller than {_size(size)}")
    return "; ".join(parts)


def _size(size: float) -> str:
    """Rounded up, to two decimals or else to its first digit."""
    decimals = max(2, -math.floor(math.log10(max(size, 1e-6))))
    return f"{max(math.ceil(size * 10**decimals), 1) / 10**decimals:.{decimals}f}"


def sampling_design(result: Result) -> str:
    """Such as "60 clusters (psu) within 30 strata (stratum)"; empty for a simple sample."""
    columns = {role: name for name, (role, _) in result._details.roles.items()}
    parts = []
    for role in ("clusters", "strata"):
        count = result.info.get(role, 0)  # None if there are some, but their number is unknown
        if count != 0:
            number = "" if count is None else f"{count:,} "
            column = f" ({columns[role]})" if role in columns else ""
            parts.append(f"{number}{role}{column}")
    return " within ".join(parts)


def screened_rows(result: Result) -> str:
    """Such as "12 copied rows and 3 straight-lined rows"; empty if none were dropped."""
    nouns = {"copied_rows": "copied row", "straight_rows": "straight-lined row"}
    return " and ".join(
        counted(result.info[key], noun) for key, noun in nouns.items() if result.info.get(key)
    )


def sign_notes(notes: tuple[str, ...]) -> list[str]:
    """Those that say which level is high, without which some signs cannot be read."""
    return [note[0].upper() + note[1:] for note in of_kind(notes, "signs")]


def expected_false(result: Result) -> float:
    return sum(1 - probability for *_, probability in result.graph.edges(data="probability"))


def verdict_counts(result: Result) -> dict[str, int]:
    """The pairs with each verdict, without building their table, which can take gigabytes."""
    verdicts = result._details.by_pair["verdict"]
    return {name: int(np.triu(verdicts == code, 1).sum()) for code, name in enumerate(VERDICTS, -1)}


def method_facts(result: Result) -> dict[str, str]:
    """How it was found."""
    info = result.info
    settings = result.settings
    search = f"{info['search']}, k = {info['k']}: {counted(info['visited'], 'subset')} visited"
    if info["search"] == "neighbours":
        search += f" (all pairs, then tables of up to {info['max_cells']:,} cells)"
    if info["skipped"]:
        search += f", {info['skipped']:,} skipped as too large or empty"
    prior = settings["prior"] if isinstance(settings["prior"], str) else f"{settings['prior']:g}"
    merged = counted(result.merged_graph.number_of_edges(), "edge")
    lines = {
        "Detection": detection(result),
        "Search": search,
        "Selection": f"alpha = {settings['alpha']:g}, prior = {prior}",
        "Merge": f"rule {settings['merge']!r}: {merged}",
        "Refinement": _refinement(result),
    }
    if settings["bootstrap"]:
        resamples = counted(settings["bootstrap"], "resample")
        lines["Bootstrap"] = f"{resamples}, seed {settings['random_state']}"
    return {label: text for label, text in lines.items() if text}


def _refinement(result: Result) -> str:
    if result.probability is not None:
        return f"{counted(result.info.get('refined_edges', 0), 'edge')}, as a start for the model"
    if not result.settings["refine"]:
        return ""
    edges = result.graph.number_of_edges()
    kept = sum(result.merged_graph.has_edge(*edge) for edge in result.graph.edges)
    removed = result.merged_graph.number_of_edges() - kept
    return f"{edges - kept:,} added, {removed:,} removed: {counted(edges, 'edge')}"


def _graph_facts(result: Result) -> dict[str, str]:
    settings = result.settings
    lines = {"Graph": counted(result.graph.number_of_edges(), "edge")}
    if result.probability is not None:
        fdr = settings["fdr"]
        rule = "likelier than not" if fdr is None else f"at an FDR of {fdr:g}"
        if settings["negligible"]:
            rule += f", counting only links above {settings['negligible']:g}"
        lines["Graph"] += f" {rule}; {expected_false(result):,.1f} expected to be false"
        verdicts = verdict_counts(result)
        shown = [
            verdict for verdict in VERDICTS[::-1] if verdicts[verdict] or verdict != "required"
        ]
        lines["Pairs"] = ", ".join(f"{verdicts[verdict]:,} {verdict}" for verdict in shown)
    isolated = [short for name, short in result._shorts.items() if not result.graph[name]]
    return lines | {"Isolated": first_few(isolated, 20)}


def group_facts(comparison: Comparison) -> dict[str, str]:
    groups = []
    for level, result in comparison.results.items():
        rows = counted(result.info["rows"], "row")
        edges = counted(len(result.graph.edges), "edge")
        groups.append(f"{level} ({rows}, {edges})")
    levels = list(comparison.results)
    differing = (comparison.differences["probability"] > 0.5).sum()
    pairs = counted(len(comparison.differences), "pair")
    direction = "between the two groups that differ most clearly"
    if len(levels) == 2:
        direction = f"{levels[1]} less {levels[0]}"
    lines = {"Groups": f"by {comparison.group}: {', '.join(groups)}"}
    designs = {level: sampling_design(result) for level, result in comparison.results.items()}
    if any(designs.values()):
        lines["Design"] = "; ".join(f"{level}: {design}" for level, design in designs.items())
    if screened := screened_rows(comparison.results[levels[0]]):  # counted before the split
        lines["Screened"] = f"{screened} dropped"
    if comparison.overall is not None:
        structure, strength = comparison.overall["probability"]
        lines["Overall"] = (
            f"the probability that the networks differ is {structure:.2f}; that their overall "
            f"strength does, {strength:.2f}"
        )
    links = f"{differing:,} of {pairs} likelier to differ than not"
    if negligible := comparison.results[levels[0]].settings["negligible"]:
        links += f", counting only differences in association above {negligible:g}"
    return lines | {
        "Links": links,
        "Differences": f"in log odds ratios, {direction}",
    }


def undecided_edges(result: Result) -> dict[frozenset[Name], float]:
    """The edges whose evidence falls short of "present", with their probabilities."""
    if result.probability is None:
        return {}
    place = {name: position for position, name in enumerate(result.graph)}
    verdicts = result._details.by_pair["verdict"]
    return {
        frozenset((a, b)): probability
        for a, b, probability in result.graph.edges(data="probability")
        if verdicts[place[a], place[b]] == 0
    }


def with_doubt(sentence: str, probability: float | None) -> str:
    """A finding, which must not read as certain if its link is among `undecided_edges`."""
    if probability is None:
        return sentence
    return f"{sentence} This link is undecided, with a probability of {probability:.2f}."
