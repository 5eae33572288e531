"""Write complexity.md from the tables behind `sic.complexity`. Run: python -m docs.make_complexity."""

from pathlib import Path

from sicsched import api

PAGE = Path(__file__).with_name("complexity.md")

INTRODUCTION = """\
# Complexity

`sic.complexity(problem)` and `sicsched complexity FILE` report the first row that holds a problem, which
is the narrowest known family. A problem in no row is `open`. A class speaks of the family's worst case, not
of how long one instance takes. `python -m docs.make_complexity` writes this page from the same tables.
"""


def render():
    """Return the page's text."""
    lines = [INTRODUCTION]
    for family in map(api.family, api.PACKAGES):
        lines += [f"## `{family.problem.__name__}`\n", "| Instances | Class | Why |", "| --- | --- | --- |"]
        for row in family.classes:
            proof = f" ([proof](../proofs/{row.proof}.md))" if row.proof else ""
            lines.append(
                f"| {row.instances[0].upper()}{row.instances[1:]} | {row.hardness} | {row.reason}{proof} |"
            )
        lines += ["\n| Method | Cost |", "| --- | --- |"]
        lines += [f"| `{method.name}` | {method.cost} |" for method in family.methods]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
