import re
from pathlib import Path

import pytest


@pytest.mark.usefixtures("schema")
def test_the_manuals_python_runs(capsys: pytest.CaptureFixture[str]) -> None:
    package = Path(__file__).parents[1]
    for page in (package.parent / "docs" / "python.md", package / "README.md"):
        exec("".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)), {})
    printed = capsys.readouterr().out
    assert "<Mesh of 1 facets and 3 vertices> 5.0" in printed and printed.endswith("(8.0,)\n")
