"""Try a Windows build under Wine: `under_wine.py TFHA.EXE TFHA`. It gets a Wine prefix of its own."""

import json
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
COMPILER = "x86_64-w64-mingw32-gcc"
EXAMPLES = {
    "boost.cir": "V(drain)",
    "active-filter.cir": "V(opout)",
    "rectifier.cir": "thd(I(Vin))",
    "inverter.cir": "V(out)",
    "buck.asc": "pp(V(out))",
}
# The two systems' exp() and sin() round differently.
SAME = 1e-6


def run(words: list[str], code: int = 0) -> str:
    done = subprocess.run(words, capture_output=True, encoding="utf-8", timeout=900)
    assert done.returncode == code, (words, done.returncode, done.stderr)
    return done.stdout if code == 0 else done.stderr


def series(value: Any) -> list[float]:
    return value if isinstance(value, list) else [value]


def compare_examples(windows: list[str], linux: list[str]) -> None:
    """The distance is that of the output, or of any p * dU/dp as a share of the largest."""
    for deck, name in EXAMPLES.items():
        words = ["sens", f"xyce-decks/{deck}", "-o", name, "--forward", "builtin", "--json", "-"]
        ours, theirs = (json.loads(run(program + words))["outputs"][0] for program in (linux, windows))
        distance = math.dist(series(ours["value"]), series(theirs["value"])) / math.hypot(*series(ours["value"]))
        effects = [
            {part["parameter"]: [part["nominal"] * x for x in series(part["value"])] for part in side["sensitivities"]}
            for side in (ours, theirs)
        ]
        largest = max(math.hypot(*effect) for effect in effects[0].values())
        distance = max(distance, *(math.dist(effects[0][part], effects[1][part]) / largest for part in effects[0]))
        print(f"{deck}: {distance:.1e} from the Linux build")
        assert distance < SAME


def add_missing_library(drive: Path) -> None:
    """Rust's standard library takes its random numbers from a DLL that Wine 8 lacks."""
    library = drive / "windows/system32/bcryptprimitives.dll"
    source = """
        int SystemFunction036(void *, unsigned);
        int ProcessPrng(void *bytes, unsigned long long count) { return SystemFunction036(bytes, count) & 1; }
    """
    if not library.exists():
        subprocess.run([COMPILER, "-shared", "-o", library, "-x", "c", "-"], input=source, text=True, check=True)


def check_files(windows: list[str]) -> None:
    sens = [*windows, "sens", r"xyce-decks\rectifier.cir", "-o", "pp(V(out))", "--forward", "builtin"]
    for _ in ("made", "replaced"):
        run([*sens, "--report", "page.html", "--csv", "NUL"])
    assert "</html>" in Path("page.html").read_text()
    assert "it is the deck" in run([*sens, "--json", r"XYCE-DECKS\Rectifier.CIR"], code=2)


def stand_ins(mark: str) -> list[Path]:
    """The stand-in's processes, which Linux lists with their Windows command lines."""

    def is_one(process: Path) -> bool:
        try:
            words = (process / "cmdline").read_bytes().split(b"\0")
        except OSError:
            return False
        return words[1:3] in ([b"hang", mark.encode()], [b"wait", mark.encode()])

    return list(filter(is_one, Path("/proc").glob("[0-9]*")))


def eventually(holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def check_jobs(windows: list[str], drive: Path) -> None:
    xyce = drive / "Program Files/Xyce 7.10/bin/Xyce.exe"
    xyce.parent.mkdir(parents=True)
    run([COMPILER, "-o", str(xyce), str(ROOT / ".ci/stand-in.c")])
    found = json.loads(run([*windows, "doctor", "--json", "--keep", "kept 100%"]))["programs"][0]
    assert (found["health"], found["location"]) == ("works", r"C:\Program Files\Xyce 7.10\bin\Xyce.exe"), found
    os.rename("kept 100%/001-transient", "job")
    os.remove("job/deck.raw")
    run(["wine", "cmd", "/c", r"job\rerun.cmd"])
    assert Path("job/deck.raw").exists()

    mark = str(os.getpid())
    sens = [*windows, "sens", "xyce-decks/rectifier.cir", "--forward", "xyce", "--xyce-arg", "hang", "--xyce-arg", mark]
    # Wine passes SIGINT on as Ctrl-C.
    for ending, sent, code in [("time-out", None, 3), ("Ctrl-C", signal.SIGINT, 130), ("kill", signal.SIGKILL, -9)]:
        limit = "100" if sent else "15"
        with subprocess.Popen([*sens, "-q", "--work-dir", ending, "--timeout", limit]) as program:
            eventually(lambda: len(stand_ins(mark)) == 2)
            if sent:
                program.send_signal(sent)
        assert program.returncode == code, program.returncode
        eventually(lambda: not stand_ins(mark))
        assert ending == "kill" or not os.listdir(ending)
        print(f"{ending}: the simulator and its child have ended")


def main() -> None:
    windows, linux = ["wine", os.path.abspath(sys.argv[1])], [os.path.abspath(sys.argv[2])]
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ.update(WINEPREFIX=f"{scratch}/wine", WINEDEBUG="-all", WINEDLLOVERRIDES="mscoree,mshtml=")
        shutil.copytree(ROOT / "xyce-decks", "xyce-decks")
        try:
            subprocess.run(["wine", "wineboot"], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            add_missing_library(Path("wine/drive_c"))
            check_files(windows)
            check_jobs(windows, Path("wine/drive_c"))
            compare_examples(windows, linux)
        finally:
            subprocess.run(["wineserver", "--kill"])
            subprocess.run(["wineserver", "--wait"])


if __name__ == "__main__":
    main()
