"""The command line and the plot files that the demos share."""

import argparse
import sys
from pathlib import Path

try:
    from matplotlib.figure import Figure
except ImportError:
    sys.exit('This demo draws a plot; install Matplotlib with: pip install ".[plot]"')


def read_options(description, device=None):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--small", action="store_true", help="run at a small size")
    parser.add_argument("--plots", type=Path, default=Path("plots"), help="where the plot goes")
    if device:
        parser.add_argument("--device", default=device)
    return parser.parse_args()


def panels(count, width=4.6):
    figure = Figure(figsize=(width * count, 3.8), layout="constrained")
    return figure, figure.subplots(1, count)


def save(figure, options, name):
    options.plots.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.plots / f"{name}.png", dpi=100)
    print(f"Saved {options.plots / name}.png")
