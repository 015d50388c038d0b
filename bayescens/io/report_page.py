"""The HTML of a report. Every text is escaped here."""

from collections.abc import Mapping
from html import escape
from typing import Any

from bayescens.support.text import html_facts, html_table

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 66rem;
  margin: 0 auto; padding: 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.7rem; line-height: 1.2; }
h2 { font-size: 1.25rem; margin-top: 2rem; border-bottom: 2px solid #0072B2; break-after: avoid; }
h3 { font-size: 1.05rem; margin: 1.4rem 0 0.4rem; break-after: avoid; }
a { color: #0072B2; }
nav { display: flex; flex-wrap: wrap; gap: 0.2rem 1rem; }
.description { white-space: pre-line; }
.warning { background: #fff3df; border-left: 4px solid #D55E00; padding: 0.5rem 0.8rem; }
.table { overflow-x: auto; margin: 0.8rem 0; }
table { border-collapse: collapse; font-size: 0.92rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 1.1rem 0.2rem 0; vertical-align: top; }
.table th, .table td { white-space: nowrap; border-bottom: 1px solid #ddd; }
.facts th { overflow-wrap: normal; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr));
  gap: 1.5rem; }
figure { margin: 0; max-width: 40rem; break-inside: avoid; }
img { width: 100%; }
figcaption, small { font-size: 0.85rem; color: #4a4a4a; }
@media print { nav { display: none; } .table td { white-space: normal; } }
"""


def whole_page(
    title: str, description: str | None, doubts: list[str], sections: list[tuple[str, str]]
) -> str:
    numbered = [(f"section-{k}", escape(heading), body) for k, (heading, body) in enumerate(sections, 1)]
    links = " ".join(f'<a href="#{key}">{heading}</a>' for key, heading, _ in numbered)
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<title>{escape(title)}</title>\n<link rel="icon" href="data:,">\n<style>{_STYLE}</style>\n</head>',
        f"<body>\n<h1>{escape(title)}</h1>",
        f'<p class="description">{escape(str(description))}</p>' if description else "",
        *(warning("Warning", doubt) for doubt in doubts),
        f"<nav>{links}</nav>",
        *(f'<section id="{key}">\n<h2>{heading}</h2>\n{body}\n</section>' for key, heading, body in numbered),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def table_block(frame: Any) -> str:
    return f'<div class="table">{html_table(frame)}</div>'


def facts_block(facts: Any) -> str:
    return f'<div class="facts">{html_facts(facts)}</div>'


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def subheading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>"


def warning(kind: str, text: str) -> str:
    return f'<p class="warning"><b>{kind}:</b> {escape(text)}</p>'


def stacked(tables: Mapping[str, Any], names: list[str]) -> Any:
    """Summaries in one table, under their labels."""
    import pandas as pd

    table = pd.concat(tables, names=names)
    return table.fillna({"note": ""}) if "note" in table else table


def explained(table: Any, centre: str) -> str:
    key = f"hpd_low and hpd_high bound the 95% HPD interval. error is the {centre}'s numerical error."
    key += " never is the probability that the failure does not come." * ("never" in table)
    return f"{table_block(table)}<p><small>{key}</small></p>"
