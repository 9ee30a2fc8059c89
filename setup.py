"""Installs the top-level folders under the one name ``chainsched``."""

from setuptools import find_namespace_packages, setup

ROWS = ("hybrid", "formulations", "heuristics", "bounds", "kernels", "problems", "core")
FOLDERS = {"chainsched": "app"} | {f"chainsched.{row}": row for row in ROWS}

setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(
            f"{package}.{inner}"
            for package, folder in FOLDERS.items()
            for inner in find_namespace_packages(folder, exclude=["*__pycache__"])
        ),
    ],
)
