"""Three converters, each written for tfha and for the shooting method of VACASK."""

from circuits import MODELS, deck

# Where the switch, the diode and the inductor go.
TOPOLOGIES = {
    "buck": ("in sw", "0 sw", "sw a", "out"),
    "boost": ("sw 0", "sw out", "in a", "sw"),
    "buck-boost": ("in sw", "out sw", "sw a", "0"),
}


def passives(topology: str) -> list[tuple[str, str, str]]:
    _, _, inductor, winding_end = TOPOLOGIES[topology]
    return [
        ("l1", inductor, "10u"),
        ("rd", f"a {winding_end}", "25m"),
        ("rsn", "sw snub", "22"),
        ("csn", "snub 0", "470p"),
        ("co", "out b", "100u"),
        ("re", "b 0", "80m"),
        ("rl", "out 0", "5"),
    ]


def for_tfha(topology: str) -> str:
    switch, diode, _, _ = TOPOLOGIES[topology]
    cards = ["Vin in 0 12", "Vg gate 0 PULSE(0 5 0 10n 10n 0.88u 2u)", f"S1 {switch} gate 0 switch"]
    return deck(topology, [*cards, f"D1 {diode} schottky", *map(" ".join, passives(topology)), *MODELS])


def for_vacask(topology: str) -> str:
    switch, diode, _, _ = TOPOLOGIES[topology]
    files = ["resistor.osdi", "capacitor.osdi", "inductor.osdi", "spice/diode.osdi", "switch.va"]
    lines = [topology, "ground 0", *(f'load "{file}"' for file in files)]
    lines += ["model vs vsource", "model r resistor", "model c capacitor", "model l inductor", "model s sw"]
    lines += ["model d sp_diode is=2u n=1.05 rs=20m cjo=200p", "vin (in 0) vs dc=12"]
    lines += ['vg (gate 0) vs type="pulse" val0=0 val1=5 rise=10n fall=10n width=0.88u period=2u']
    lines += [f"s1 ({switch} gate) s", f"d1 ({diode}) d"]
    lines += [f"{name} ({nodes}) {name[0]} {name[0]}={value}" for name, nodes, value in passives(topology)]
    return "\n".join([*lines, "control", " abort always", " analysis p1 pss driven=1 tper=2u tstab=10u", "endc", ""])
