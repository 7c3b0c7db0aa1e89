"""How far the model is from real machines."""

from __future__ import annotations

from itertools import combinations

from references import Curve
from simulator import Run, Simulator

FACTOR = 2
# Real figures closer than this are in no order.
TIE = 1.1


def validate(simulator: Simulator, curves: list[Curve]) -> list[str]:
    """A Markdown table of simulated speed over real speed, and how many points and pairs agree."""
    runs = {(index, threads): Run(curve.machine, curve.kernel, threads, curve.settings)
            for index, curve in enumerate(curves) for threads in curve.rates}
    outcomes = simulator.run_all(runs.values())
    rates = {point: outcomes[run].rate for point, run in runs.items()}

    lines = ["| Workload | Curve | Use | Threads | Simulated speed over real |", "| --- | --- | --- | --- | --- |"]
    checked = []
    for index, curve in enumerate(curves):
        misfits = [rates[index, threads] / real for threads, real in curve.rates.items()]
        close = [1 / FACTOR <= misfit <= FACTOR for misfit in misfits]
        checked += [] if curve.fitted else close
        cells = (f"{misfit:.2f}" if fits else f"**{misfit:.2f}**" for misfit, fits in zip(misfits, close))
        lines.append(f"| {curve.group} | {curve.name} | {'fitted' if curve.fitted else 'check'} | "
                     f"{', '.join(map(str, curve.rates))} | {', '.join(cells)} |")

    pairs, reversed_pairs = 0, []
    for (first, one), (second, other) in combinations(enumerate(curves), 2):
        for threads in sorted(one.rates.keys() & other.rates.keys()) if one.group == other.group else []:
            real = one.rates[threads] / other.rates[threads]
            if 1 / TIE < real < TIE:
                continue
            pairs += 1
            if (real > 1) != (rates[first, threads] > rates[second, threads]):
                reversed_pairs.append(f"{one.group} at {threads}, {one.name} and {other.name}")
    lines += ["", f"{sum(checked)} of {len(checked)} points that were not fitted are within a factor of {FACTOR}.",
              f"{pairs - len(reversed_pairs)} of {pairs} pairs are in the real order."]
    return lines + [f"Reversed: {pair}." for pair in reversed_pairs]
