"""Runs a recipe of the manual as it is written, on generated files: follow.py NAME FOLDER. Use `make recipe-NAME`."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import psycopg
import samples

RUNNERS = {
    "sh": ["bash", "-e"],
    "sql": ["psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-P", "footer=off"],
    "python": [sys.executable, "-"],
}


def main() -> None:
    name, folder = sys.argv[1], Path(sys.argv[2]).resolve() / sys.argv[1]
    page = (Path(__file__).parents[2] / "docs" / "recipes" / f"{name}.md").read_text()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    os.chdir(folder)
    question, answer = {"bim": samples.bim, "city": samples.city, "neurons": samples.neurons}[name]()
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        subprocess.run(RUNNERS[language], input=code, text=True, check=True)
    with psycopg.connect() as connection:
        found = connection.execute(question).fetchall()
    assert found == answer, f"{found} is not {answer}"
    print(f"The picture is {(folder / f'{name}.png').resolve(strict=True)}.")


main()
