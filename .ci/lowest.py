"""Prints the core dependencies in pyproject.toml, each held at the lowest version it allows."""

import sys
import tomllib

with open("pyproject.toml", "rb") as file:
    for requirement in tomllib.load(file)["project"]["dependencies"]:
        versions, separator, marker = requirement.partition(";")
        if ">=" not in versions:
            sys.exit(f"{requirement} declares no lowest version")
        print(versions.replace(">=", "==") + separator + marker)
