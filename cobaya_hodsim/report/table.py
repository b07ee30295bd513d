"""A table of results in three notations: for the terminal, LaTeX and HTML."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..figures.notation import Cell


@dataclass(frozen=True)
class ResultTable:
    key: str
    caption: Cell
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]

    def plain(self) -> str:
        lines = [[cell.plain for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        body = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return "\n".join([self.caption.plain, *body])

    def latex(self) -> str:
        header, *rows = (" & ".join(cell.latex for cell in row) + r" \\" for row in (self.header, *self.rows))
        return "\n".join(
            [
                r"\begin{table*}",
                r"\centering",
                rf"\caption{{{self.caption.latex}}}",
                rf"\label{{tab:{self.key}}}",
                rf"\begin{{tabular}}{{l{'c' * (len(self.header) - 1)}}}",
                *(r"\hline", header, r"\hline", *(row + "[3pt]" for row in rows), r"\hline"),
                r"\end{tabular}",
                r"\end{table*}",
            ]
        )

    def html(self) -> str:
        header = "".join(f"<th>{cell.html}</th>" for cell in self.header)
        rows = "\n".join(f"<tr>{''.join(f'<td>{cell.html}</td>' for cell in row)}</tr>" for row in self.rows)
        return (
            f'<div class="table" id="table-{self.key}"><p>{self.caption.html}</p>\n'
            f"<table><thead><tr>{header}</tr></thead><tbody>\n{rows}\n</tbody></table></div>"
        )
