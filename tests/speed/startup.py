"""Whole commands, from a cold interpreter, beside importing Pyomo, highspy and openpyxl."""

import subprocess
import sys
from pathlib import Path

from timing import print_header, print_row, timed

RRAP = Path(sys.executable).with_name("rrap")


def seconds(*command):
    return timed(lambda: subprocess.run(command, check=True, capture_output=True), repeats=9, patience=15)[0]


if __name__ == "__main__":
    baseline = seconds(sys.executable, "-c", "import pyomo.environ, highspy, openpyxl")
    print_header("Command", "Seconds", "The imports alone (s)", "Ratio")
    for arguments in (["solve", "fyffe"], ["--help"]):
        ours = seconds(RRAP, *arguments)
        print_row(f"`rrap {' '.join(arguments)}`", ours, baseline, ours / baseline)
