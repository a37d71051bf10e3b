#!/usr/bin/env python3
"""Repeats the table of speeds in docs/performance.md. A row whose simulator is not on PATH is left out.

usage: speed.py TFHA [xyce|growth|ngspice|vacask]...
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import circuits
import peer
from timing import Cost, run

OWN_DECKS = Path(__file__).resolve().parent / "decks"

GROWTH: list[tuple[str, Callable[[int], str], int, str]] = [
    ("Ten filters on one supply, against one", circuits.filters, 1, "rms(V(out0))"),
    ("Ten bucks with 50 RLC sections each on one supply, against one", circuits.shared_supply, 1, "rms(V(out0))"),
    ("An RC ladder of 1,000 sections, against 100", circuits.ladder, 100, "V(out)"),
    ("A cable of 100 LC sections, against 10", circuits.cable, 10, "max(V(out))"),
    ("A power network of 100,000 unknowns, against 10,000", circuits.network, 10_000, "pp(V(outb0))"),
]

# Each with the transient by which ngspice has settled and agrees within the tolerance.
LONG_PERIODS = [
    ("sync-buck-load-step", "pp(V(out))", ".tran 2n 0.85m 0 2n"),
    ("pfc-boost-65k", "thd(I(Vac))", ".tran 0.1u 120m 0 0.1u uic"),
    ("spwm-3ph", "thd(V(oa,ob))", ".tran 0.1u 30m 0 0.1u"),
]

Row = tuple[str, object, object, float]


class Benchmark:
    """Each kind of row gives the work, our cost, the other cost, and their ratio."""

    def __init__(self, tfha: Path, folder: Path) -> None:
        self.tfha, self.folder = tfha, folder

    def sens(self, text: str, output: str) -> Cost:
        (self.folder / "deck.cir").write_text(text)
        return run([self.tfha, "sens", "deck.cir", "-o", output, "--forward", "builtin", "-q"], self.folder)

    def xyce(self) -> Iterator[Row]:
        deck = circuits.DECKS / "active-filter.cir"
        command = [str(self.tfha), "bench", str(deck), "-o", "V(opout)", "--json", "-"]
        runs = {own["name"]: own for own in json.loads(subprocess.check_output(command))["runs"]}
        costs = {name: Cost(own["wall"], own["cpu"], own["peak_memory"] / 2**20) for name, own in runs.items()}
        for name in (name for name in runs if name.startswith("tfha")):
            work = f"The filter by {name} (worst error {runs[name]['worst_error']:.1e}), times faster than Xyce"
            yield work, costs[name], costs["xyce-direct-all"], runs[name]["speedup_all"]

    def growth(self) -> Iterator[Row]:
        for work, circuit, size, output in GROWTH:
            small, large = (self.sens(circuit(own), output) for own in (size, 10 * size))
            yield work, large, small, large.wall / small.wall

    def ngspice(self) -> Iterator[Row]:
        for name, output, transient in LONG_PERIODS:
            text = (OWN_DECKS / f"{name}.cir").read_text()
            (self.folder / "peer.cir").write_text(re.sub(r"\.tran.*", f".options reltol=1e-4\n{transient}", text))
            ours, theirs = self.sens(text, output), run(["ngspice", "-n", "-b", "-r", "raw", "peer.cir"], self.folder)
            yield f"{name}, CPU time against one transient of ngspice", ours, theirs, ours.cpu / theirs.cpu

    def vacask(self) -> Iterator[Row]:
        shutil.copy(OWN_DECKS / "switch.va", self.folder)
        for topology in peer.TOPOLOGIES:
            (self.folder / "peer.sim").write_text(peer.for_vacask(topology))
            work, ours = f"A {topology}, against VACASK", self.sens(peer.for_tfha(topology), "pp(V(out))")
            try:
                # This run also compiles the switch's model, so it is not the one that is timed.
                subprocess.run(["vacask", "peer.sim"], cwd=self.folder, capture_output=True, timeout=10, check=True)
            except subprocess.SubprocessError:
                yield work, ours, "no result in 10 s", 0
                continue
            theirs = run(["vacask", "peer.sim"], self.folder)
            yield work, ours, theirs, ours.wall / theirs.wall


def main() -> None:
    needs = {"xyce": "Xyce", "growth": None, "ngspice": "ngspice", "vacask": "vacask"}
    tfha = shutil.which(sys.argv[1]) if len(sys.argv) > 1 else None
    if tfha is None or set(sys.argv[2:]) - needs.keys():
        sys.exit(__doc__)
    print("| Work | tfha | Beside it | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(tfha).resolve(), Path(folder))
        for kind in sys.argv[2:] or needs:
            if (program := needs[kind]) and not shutil.which(program):
                print(f"{program} is not found, so its rows are left out", file=sys.stderr)
                continue
            for work, ours, theirs, ratio in getattr(benchmark, kind)():
                print(f"| {work} | {ours} | {theirs} | {f'{ratio:.3g}' if ratio else ''} |", flush=True)


if __name__ == "__main__":
    main()
