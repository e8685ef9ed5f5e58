"""The scores as Markdown, and their place in docs/accuracy.md."""

from pathlib import Path
from statistics import mean

import sets
from cases import Case, Verdict
from common.markdown import table
from common.scores import Tally

BEGIN, END = "<!-- bench/accuracy/run writes from here -->", "<!-- to here -->"


def figures(tallies: dict[str, Tally]) -> list[str]:
    """Return the pooled F1, the mean F1, and the worst record."""
    if not tallies:
        return ["not run", "", ""]
    worst = min(tallies, key=lambda record: tallies[record].f1)
    pooled = sum(tallies.values(), Tally())
    return [f"{pooled.f1:.4f}", f"{mean(t.f1 for t in tallies.values()):.4f}", f"{tallies[worst].f1:.3f} ({worst})"]


def of_sets(scores: dict[str, dict[str, sets.Score]]) -> str:
    rows = []
    for name, records in scores.items():
        ours = {record: score.ours for record, score in records.items()}
        peer = {record: score.peer for record, score in records.items() if score.peer}
        pooled, described = sum(ours.values(), Tally()), sets.SETS[name]
        counts = [f"{count:,}" for count in (len(ours), pooled.found + pooled.missed, pooled.missed, pooled.extra)]
        rows.append([described.title, *counts, *figures(ours), described.peer, *figures(peer)])
    columns = ["Pooled F1", "Mean F1", "Worst record"]
    return table(["Set", "Records", "Labels", "Missed", "Extra", *columns, "Peer", *columns], rows)


def of_cases(verdicts: list[tuple[Case, Verdict]]) -> str:
    rows = []
    for name, check in {case.name: case.fields["check"] for case, _ in verdicts}.items():
        own = [verdict for case, verdict in verdicts if case.name == name]
        values = ", ".join(f"{verdict.value:.3f}" if check == "events" else f"{verdict.value:.0f} events" for verdict in own)
        rows.append([f"`{name}`", values, f"{sum(verdict.passed for verdict in own)} of {len(own)}"])
    passed = sum(verdict.passed for _, verdict in verdicts)
    heading = f"Of the simulated cases in `../shared/checks`, {passed} of {len(verdicts)} runs pass `score_cases.py`.\n\n"
    return heading + table(["Case", "F1 for each seed, or events in noise", "Passed"], rows)


def write(page: Path, text: str) -> None:
    """Replace what lies between the markers, or add them at the end of a page that has none."""
    before, begun, rest = page.read_text().partition(BEGIN)
    _, ended, after = rest.partition(END)
    if begun and not ended:
        raise SystemExit(f"{page} lacks the line {END}")
    if not begun:
        before, after = before + "\n", "\n"
    page.write_text(f"{before}{BEGIN}\n\n{text}\n{END}{after}")
