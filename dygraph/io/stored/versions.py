"""Bring a saved result of an earlier version to the latest, one version at a time.

- Version 3 lacks the shares' intervals and the notices' kinds. Its levels, and so its log odds
  ratios, are in the data's order.
- Version 2 also lacks the pairs' intervals, the sentences and shares, groups, the codebook and the
  sampling design.
- Version 1 also lacks probabilities, associations and the order of levels.
"""

from __future__ import annotations

import networkx as nx

from dygraph.core.names import short_names
from dygraph.io.stored.document import Document, hashable
from dygraph.model.network import triangles


def _from_version_1(document: Document) -> Document:
    """It was not weighed, and knew no order."""
    for row in document["variables"]:
        kind = ("constant", "constant", "binary", "unordered")[min(len(row["levels"]), 3)]
        row |= {"kind": kind, "scores": None, "label": str(hashable(row["variable"]))}
    document["settings"] |= {
        "weigh": False,
        "fdr": None,
        "ordered": False,
        "weights": None,
        "strict": False,
    }
    return document | {"pairs": None, "roles": [], "nodes": None}


def _from_version_2(document: Document) -> Document:
    """It had no short names and no codebook, and took its rows as independent."""
    labels = {hashable(row["variable"]): row["label"] for row in document["variables"]}
    shorts = short_names(labels, labels)
    for row in document["variables"]:
        row |= {"short": shorts[hashable(row["variable"])], "group": None}
    document["settings"] |= {
        "clusters": False,
        "strata": None,
        "screen": False,
        "style": False,
        "negligible": 0.0,
        "codebook": None,
    }
    return document | {"node_columns": {}, "tables": {}}


def _from_version_3(document: Document) -> Document:
    """It always guessed. Its notices had no kinds, but their place and first words tell them."""
    cautions = document["info"].get("cautions", 0)
    kinds = []
    for place, note in enumerate(document["notes"]):
        if place < cautions:
            kinds.append("caution")
        elif str(note).startswith("signs count as high"):
            kinds.append("signs")
        elif str(note).startswith("set aside"):
            kinds.append("set aside")
        else:
            kinds.append("decision")
    document["settings"] |= {"guess": True, "adjust": [], "outcome": None}
    return document | {"note_kinds": kinds, "products": _triangles_of_products(document)}


def _triangles_of_products(document: Document) -> list[list[int]]:
    """It named no products, but marked their edges."""
    place = {hashable(row["variable"]): at for at, row in enumerate(document["variables"])}
    graph = nx.Graph(
        (place.get(hashable(edge["source"]), 0), place.get(hashable(edge["target"]), 0))
        for edge in document["edges"]
        if "form" in edge and edge["form"] == "product"
    )
    return [list(term) for term in triangles(graph)]


_MIGRATIONS = (_from_version_1, _from_version_2, _from_version_3)
FORMAT_VERSION = len(_MIGRATIONS) + 1


def up_to_date(document: Document) -> Document:
    for migrate in _MIGRATIONS[document["format_version"] - 1 :]:
        document = migrate(document)
    return document
