"""Write datasets/transit.csv: made-up answers from a known network, laid out as Qualtrics does."""

from __future__ import annotations

import csv
import json
from pathlib import Path

import numpy as np
from common import Floats

ROWS = 900
AGREEMENT = [
    "Strongly disagree",
    "Disagree",
    "Neither agree nor disagree",
    "Agree",
    "Strongly agree",
]
STEM = "Thinking of your journeys in the past month, how far do you agree?"
ITEMS = [
    "Buses come on time",
    "Buses come often enough",
    "Connections are easy",
    "I often wait too long",
    "Seats are clean",
    "There is room to sit",
    "Drivers are helpful",
    "I feel safe on board",
    "Fares are fair",
    "Tickets are easy to buy",
    "Passes are good value",
]
# Partial correlations. After the items come: recommending, three ticks, and age.
LINKS = {
    (0, 1): 0.25, (0, 2): 0.25, (1, 2): 0.2, (0, 3): -0.3, (1, 3): -0.2, (4, 5): 0.3, (4, 6): 0.2,
    (4, 7): 0.25, (6, 7): 0.3, (8, 9): 0.2, (8, 10): 0.4, (9, 10): 0.2, (1, 5): 0.12, (0, 11): 0.2,
    (7, 11): 0.15, (8, 11): 0.25, (12, 13): 0.3, (12, 14): -0.3, (14, 15): 0.25, (9, 15): -0.2,
}  # fmt: skip
COMMUTERS = {(3, 11): -0.35}  # the one link that differs between the groups


def latent(links: dict[tuple[int, int], float], rng: np.random.Generator) -> Floats:
    precision = np.eye(16)
    for (a, b), value in links.items():
        precision[a, b] = precision[b, a] = -value
    return rng.multivariate_normal(np.zeros(16), np.linalg.inv(precision))


def respondent(number: int, rng: np.random.Generator) -> list[object]:
    commutes = rng.random() < 0.5
    values = latent(LINKS | COMMUTERS if commutes else LINKS, rng)
    answers = [AGREEMENT[np.searchsorted([-1.6, -0.6, 0.2, 1.3], value)] for value in values[:11]]
    day = f"2026-03-{1 + number // 40:02} {8 + number % 12:02}:{number * 7 % 60:02}:00"
    return [
        *(day, 100, int(rng.integers(90, 900)), f"R_{rng.integers(16**10):010x}", "EN"),
        *("" if rng.random() < 0.02 else answer for answer in answers),
        ["No", "Maybe", "Yes"][np.searchsorted([-0.8, 0.3], values[11])],
        ",".join(
            name
            for name, propensity in zip(("Tram", "Bike", "Car"), values[12:15], strict=True)
            if propensity > 0.3
        ),
        int(np.clip(44 + 13 * values[15], 18, 85)),
        "Commuting" if commutes else "Leisure",
        f"More buses on line {rng.integers(200)}, please" if rng.random() < 0.05 else "",
    ]


def main() -> None:
    columns = {
        name: name
        for name in ("StartDate", "Progress", "Duration (in seconds)", "ResponseId", "UserLanguage")
    }
    columns |= {f"Q1_{number}": f"{STEM} - {item}" for number, item in enumerate(ITEMS, 1)}
    columns |= {
        "Q2": "Would you recommend the bus?",
        "Q3": "What else do you use?",
        "Q4": "How old are you?",
        "Purpose": "Why do you mostly travel?",
        "Q6_TEXT": "Anything else?",
    }
    rng = np.random.default_rng(0)
    with (Path(__file__).parents[1] / "datasets" / "transit.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows(
            [columns, columns.values(), [json.dumps({"ImportId": name}) for name in columns]]
        )
        writer.writerows(respondent(number, rng) for number in range(ROWS))


if __name__ == "__main__":
    main()
