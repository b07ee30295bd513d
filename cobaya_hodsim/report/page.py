"""A report as one HTML page that needs no other file and runs no script."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from .result_tables import Summary, provenance
from .table import ResultTable


def _figure(path: Path, caption: str) -> str:
    image = path.read_bytes()
    width = int.from_bytes(image[16:20], "big") * 2 // 3  # from the PNG's header
    return (
        f'<figure id="{path.stem}"><img alt="{escape(caption)}" width="{width}" '
        f'src="data:image/png;base64,{b64encode(image).decode()}">\n'
        f"<figcaption>{escape(caption)} <code>{path.stem}.pdf</code></figcaption></figure>"
    )


def _facts(summary: Summary) -> str:
    rows = (
        f"<dt>{heading}</dt><dd>{escape(sentence)}</dd>" for heading, sentence in provenance(summary).items()
    )
    return f"<dl>{''.join(rows)}</dl>"


def _section(heading: str, parts: Iterable[str]) -> str:
    body = "\n".join(parts)
    return f"<h2>{heading}</h2>\n{body}" if body else ""


def html_page(
    summary: Summary, tables: Sequence[ResultTable], latex: str, figures: Mapping[Path, str]
) -> str:
    """``figures`` maps PNG files to their captions."""
    title, overlaid = escape(f"HOD fit: {summary['label']}"), summary["overlaid"]
    warnings = [warning for item in (summary, *overlaid) for warning in item["warnings"]]
    source = f"<details><summary>The tables as LaTeX</summary><pre>{escape(latex)}</pre></details>"
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title>",
            f"<style>\n{Path(__file__).with_suffix('.css').read_text(encoding='utf-8')}</style></head><body>",
            *(f'<p class="warning" role="alert">{escape(warning)}</p>' for warning in warnings),
            f"<h1>{title}</h1>",
            _facts(summary),
            _section("Tables", [*(table.html() for table in tables), source]),
            _section("Figures", (_figure(path, caption) for path, caption in figures.items())),
            _section("Left out", (f"<p>{escape(line)}</p>" for line in summary["left_out"])),
            _section("Overlaid chains", map(_facts, overlaid)),
            f"<footer><p>Made by cobaya_hodsim {summary['cobaya_hodsim']}. The method is that of Paul, Pahwa &amp; "
            "Paranjape 2019 (arXiv:1902.01566).</p></footer>",
            "</body></html>\n",
        ]
    )
