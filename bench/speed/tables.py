"""The results as Markdown tables."""

from collections.abc import Iterable
from statistics import median
from typing import Any

from common import markdown
from common.markdown import duration

Result = dict[str, Any]


def table(title: str, header: list[str], rows: Iterable[list[str]]) -> str:
    return f"## {title}\n\n" + markdown.table(header, rows)


def versus(theirs: list[float], mine: list[float]) -> str:
    """Our median time, the median ratio and, over several seeds, its range. Missing the target counts as 0×."""
    ratios = [peer / own for peer, own in zip(theirs, mine, strict=True)]
    digits = 0 if median(ratios) >= 10 else 1
    spread = f" ({min(ratios):.{digits}f} to {max(ratios):.{digits}f})" if len(ratios) > 1 else ""
    return f"{duration(median(mine))}, **{median(ratios):.{digits}f}×**{spread}"


def by_kernel(theirs: list[float], mine: list[dict[str, float]]) -> list[str]:
    return [versus(theirs, [times[kernel] for times in mine]) for kernel in mine[0]]


def learning(results: list[Result]) -> str:
    names, kernels = list(results[0]["peers"]), list(results[0]["ours"])
    races, finals, lbfgsb = [], [], []
    for size in sorted({tuple(r["size"]) for r in results}):
        runs, label = [r for r in results if tuple(r["size"]) == size], f"{size[0]}, {size[1]}"
        fastest = [min(peer["seconds"] for peer in r["peers"].values()) for r in runs]
        winners = {min(names, key=lambda name: r["peers"][name]["seconds"]) for r in runs}
        races.append(
            [label, ", ".join(sorted(winners)), duration(median(fastest)), *by_kernel(fastest, [r["ours"] for r in runs])]
        )
        ends = [[min(objective for _, objective in r["peers"][name]["trace"]) for r in runs] for name in names]
        finals.append([label, *(f"{median(end):.2f}" for end in [*ends, [r["our_final"] for r in runs]])])
        published = [r["lbfgsb"]["peer"] for r in runs]
        lbfgsb.append([label, duration(median(published)), *by_kernel(published, [r["lbfgsb"]["ours"] for r in runs])])
    return "\n".join(
        [
            table("The paper's speed experiment", ["K, L", "Fastest peer", "Its time", *kernels], races),
            table("Its final objectives", ["K, L", *names, "acscflow"], finals),
            table("L-BFGS-B against alphacsc's", ["K, L", "alphacsc", *kernels], lbfgsb),
        ]
    )


def coding(results: list[Result]) -> str:
    r = results[0]
    title = f"Weighted coding, to {r['excess']:.3%} above the optimum (factr = {r['factr']:.0e})"
    solvers = {"Working set": r["ours"], "L-BFGS-B": r["lbfgsb"]}
    rows = [[name, duration(r["peer"]), *by_kernel([r["peer"]], [times])] for name, times in solvers.items()]
    return table(title, ["Our solver", "alphacsc", *r["ours"]], rows)


def robustness(results: list[Result]) -> str:
    rows = [
        [
            str(r["seed"]),
            duration(r["peer"]),
            *by_kernel([r["peer"]], [r["ours"]]),
            f"{r['peer_recovery']:.4f}",
            f"{r['our_recovery']:.4f}",
        ]
        for r in results
    ]
    return table("The robustness experiment", ["Seed", "alphacsc", *results[0]["ours"], "Its recovery", "Ours"], rows)


def kernel(results: list[Result]) -> str:
    cells: dict[str, dict[str, str]] = {}
    for name, metrics in results[0].items():
        _, path, length = name.split("/")
        share = f", **{metrics['%peak']:.0f}%**" if "%peak" in metrics else ""
        cells.setdefault(path, {})[length.replace("=", " = ")] = f"{metrics['GFMA/s']:.1f}{share}"
    rows = [[path, *row.values()] for path, row in cells.items()]
    return table("Correlation: 10⁹ products a second, and share of the peak", ["Path", *cells["portable"]], rows)


def stream(results: list[Result]) -> str:
    paths, growth = results[0]["paths"], results[0]["growth"]
    rows = [[name, *(f"{path[name]['cpu-ns/sample']:.0f}" for path in paths.values())] for name in paths["portable"]]
    series: dict[str, list[str]] = {}
    for name, metrics in growth.items():
        varied, value = name.split("/")[1].split("=")
        series.setdefault(varied, []).append(f"{value}: {metrics['cpu-ns/sample']:.0f}")
    costs = [[varied, ", ".join(points)] for varied, points in series.items()]
    return (
        table("Streaming: ns a sample", ["Call", *paths], rows) + "\n" + table("Growth", ["Varied", "Value: ns a sample"], costs)
    )


def report(results: dict[str, list[Result]]) -> str:
    parts = [learning, coding, robustness, kernel, stream]
    return "\n".join(part(results[part.__name__]) for part in parts if results.get(part.__name__))
