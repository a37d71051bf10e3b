"""Circuits of any size, on which the benchmark shows how the cost grows."""

from pathlib import Path

DECKS = Path(__file__).resolve().parent.parent / "xyce-decks"

MODELS = [
    ".model switch VSWITCH (RON=40m ROFF=1meg VON=3.5 VOFF=1.5)",
    ".model schottky D (IS=2u N=1.05 RS=20m CJO=200p)",
]


def buck(name: str, supply: str, load: float) -> list[str]:
    """A 500 kHz buck converter whose output is the node `out` + `name`."""
    return [
        f"S{name} {supply} sw{name} gate 0 switch",
        f"D{name} 0 sw{name} schottky",
        f"Rsn{name} sw{name} sn{name} 22",
        f"Csn{name} sn{name} 0 470p",
        f"L{name} sw{name} out{name} 10u",
        f"Co{name} out{name} esr{name} 100u",
        f"Resr{name} esr{name} 0 80m",
        f"Rload{name} out{name} 0 {load}",
    ]


def deck(title: str, cards: list[str]) -> str:
    return "\n".join([title, *cards, ".end", ""])


def shared_supply(count: int) -> str:
    """Bucks with unequal loads, each behind its own harness of 50 RLC sections, on one supply with a resistance."""
    cards = ["Vin in 0 12", "Rin in bus 20m", "Cbus bus 0 47u", "Vg gate 0 PULSE(0 5 0 10n 10n 0.88u 2u)", *MODELS]
    for unit in range(count):
        node = "bus"
        for at in range(50):
            name = f"{unit}_{at}"
            cards += [f"R{name} {node} m{name} 5m", f"L{name} m{name} n{name} {20 + (at + unit) % 5}n"]
            cards += [f"C{name} n{name} 0 {100 + 10 * ((3 * at + unit) % 4)}n"]
            node = f"n{name}"
        cards += buck(str(unit), node, 2.5 + 0.3 * unit)
    return deck(f"{count} bucks on one supply", cards)


def filters(count: int) -> str:
    """Copies of the active filter with unequal loads, on one battery."""
    lines = (DECKS / "active-filter.cir").read_text().splitlines()[1:]
    split = next(at for at, line in enumerate(lines) if line.startswith(".subckt section"))
    own = [line.replace("R9 load 0 3.3", "R9 load 0 {load}") for line in lines[:split] if not line.startswith("Vbat")]
    common = [line for line in lines[split:] if not line.lower().startswith((".tran", ".sens", ".print"))]
    cards = [line for line in common if line != ".end"] + [".subckt filter bat opout params: load=3.3", *own, ".ends"]
    cards += ["Vbat battery 0 14", "Rbat battery bus 20m"]
    cards += [f"X{unit} bus out{unit} filter params: load={3.3 + unit}" for unit in range(count)]
    return deck(f"{count} filters on one supply", cards)


def ladder(sections: int) -> str:
    """An RC ladder whose whole resistance and capacitance do not depend on the number of sections."""
    cards = ["V1 n0 0 PULSE(0 1 0 10n 10n 0.49u 1u)"]
    for at in range(sections):
        end = "out" if at == sections - 1 else f"n{at + 1}"
        cards += [f"R{at} n{at} {end} {1e3 / sections:.6g}", f"C{at} {end} 0 {1e-9 / sections:.6g}"]
    return deck(f"An RC ladder of {sections} sections", cards)


def cable(sections: int) -> str:
    """A 50 ohm cable with hardly any loss, mismatched at both ends."""
    cards = ["V1 s 0 PULSE(0 1 0 10n 10n 0.5u 1u)", "Rs s n0 25", f"Rl n{sections} out 1", "Ro out 0 100"]
    for at in range(sections):
        cards += [f"R{at} n{at} m{at} 0.01", f"L{at} m{at} n{at + 1} 25n", f"C{at} n{at + 1} 0 10p"]
    return deck(f"A cable of {sections} LC sections", cards)


def network(unknowns: int) -> str:
    """A tree of resistive feeders with a capacitor at every node, and four bucks at its ends."""
    cards = ["Vin in 0 12", "Rin in n0 1m", "Vg gate 0 PULSE(0 5 0 10n 10n 0.88u 2u)", *MODELS]
    for at in range(1, unknowns):
        parent = at - 1 if at % 50 else (at // 50 - 1) // 4 * 50
        cards += [f"R{at} n{parent} n{at} {1 + at % 7}m", f"C{at} n{at} 0 {10 + at % 11}n"]
    for unit in range(4):
        cards += buck(f"b{unit}", f"n{unknowns - 1 - unit * (unknowns // 5)}", 2.5 + unit)
    return deck(f"A power network of {unknowns} nodes", cards)
