"""Prints docs/sql-reference.md from the COMMENT ON statements in sql/."""

import re
from pathlib import Path

SQL = Path(__file__).resolve().parent.parent / "sql"

COMMENT = re.compile(r"^COMMENT ON (\w+) ([^\s(]+) ?(\(.*\))? IS\s+'((?:[^']|'')*)';", re.MULTILINE)
END_OF_SIGNATURE = r"\n +(?:AS|LANGUAGE) | \(\n +SFUNC"


def signature(kind: str, name: str, types: str, before: str) -> str:
    if kind == "TYPE":
        return name
    if kind == "OPERATOR":
        return types.strip("()").replace(",", f" {name}")
    declaration = re.split(END_OF_SIGNATURE, re.split(f"CREATE (?:OR REPLACE )?{kind} ", before)[-1])[0]
    text = (
        re.sub(r"\s+", " ", declaration)
        .replace("( ", "(")
        .replace(" )", ")")
        .replace(" RETURNS ", " → ")
        .replace(" DEFAULT ", " = ")
    )
    if kind != "AGGREGATE":
        return text
    final = re.findall(r"\bFINALFUNC = (\w+)", before)[-1]
    result = re.findall(rf"FUNCTION {final}\(internal\) RETURNS (\w+)", before)[-1]
    return f"{text} → {result}, an aggregate"


def main() -> None:
    print("# SQL reference\n")
    print("`make generated` writes this page from the `COMMENT ON` statements in `sql/`, which `\\df+` also shows.")
    print("[Joins](joins.md) has the rules that all functions share.")
    for path in sorted(SQL.glob("st3d*/*.sql")):
        source = path.read_text()
        comments = list(COMMENT.finditer(source))
        if comments:
            title = re.findall(r"^-- (.*)", source, re.MULTILINE)[0]
            print(f"\n## {title}")
        for comment in comments:
            kind, name, types, text = comment.groups()
            print(f"\n`{signature(kind, name, types or '', source[: comment.start()])}`\\")
            print(text.replace("''", "'").replace("*", "\\*").replace("<", "\\<"))


if __name__ == "__main__":
    main()
