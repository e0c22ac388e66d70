import os

os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_addoption(parser):
    parser.addoption("--plants", type=int, default=240, help="how many random plants to compare with brute force")
