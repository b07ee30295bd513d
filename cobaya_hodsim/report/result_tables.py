"""The tables of a report, from its summary, for the terminal, LaTeX and HTML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.estimates import Estimate
from ..figures.notation import Cell, figure, interval, join, symbol, text, with_error
from ..model.occupation import HOD_PARAMETERS
from ..model.sample import magnitude_tag
from ..observations.zehavi2011 import COVARIANCES, UNCORRELATED

Summary = Mapping[str, Any]
_READING = "best fit, then in brackets the median and its 68% interval."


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


def _interval(summary: Summary, name: str) -> Cell:
    entry = summary["parameters"].get(name) or summary["derived"].get(name)
    return interval(Estimate(**entry)) if entry else figure(None)


def _names(names: Sequence[str], summary: Summary) -> dict[float, list[str]]:
    return {edge: [f"{name}_{magnitude_tag(edge)}" for name in names] for edge in summary["thresholds"]}


def _hod(summary: Summary) -> ResultTable:
    rows = [
        [figure(edge), *(_interval(summary, name) for name in names)]
        for edge, names in _names(HOD_PARAMETERS, summary).items()
    ]
    caption = join("The HOD of galaxies brighter than ", symbol("M_r"), f": {_READING}")
    return ResultTable("hod", caption, [symbol(name) for name in ("M_r", *HOD_PARAMETERS)], rows)


def _bins(summary: Summary) -> ResultTable:
    names = ["p_rs", "p_rc"] * bool(summary["red_fraction"]) + ["f_sat", "n_g"]
    edges = [None, *summary["thresholds"]]
    rows = [
        [
            join("< ", figure(faint)) if bright is None else join(figure(bright), " to ", figure(faint)),
            *(_interval(summary, name) for name in own),
        ]
        for bright, (faint, own) in zip(edges, _names(names, summary).items(), strict=False)
    ]
    red = "the red fractions of satellites and of centrals, " * bool(summary["red_fraction"])
    caption = text(f"By luminosity bin, {red}the satellite fraction and the density in (h/Mpc)³: {_READING}")
    return ResultTable("bins", caption, [symbol(name) for name in ("M_r", *names)], rows)


def _other_parameters(summary: Summary) -> ResultTable:
    own = _names([*HOD_PARAMETERS, "p_rs", "p_rc", "f_sat", "n_g"], summary)
    shown = {name for names in own.values() for name in names}
    names = [name for name in (*summary["parameters"], *summary["derived"]) if name not in shown]
    rows = [[text(name), _interval(summary, name)] for name in names]
    return ResultTable(
        "other", text(f"Other parameters: {_READING}"), [text("parameter"), text("value")], rows
    )


def _chi2(summary: Summary) -> ResultTable:
    rows = [
        [text(name), figure(sample["n_points"]), figure(sample["chi2"], ".2f")]
        for name, sample in summary["samples"].items()
    ]
    rows.append([text("total"), figure(summary["n_points"]), figure(summary["chi2"], ".2f")])
    if summary["other_likelihoods"]:
        rows.append(
            [text("with the other likelihoods"), figure(None), figure(summary["chi2_all_likelihoods"], ".2f")]
        )
    caption = join(
        symbol("chi2"),
        f" at the best fit, densities included: {summary['chi2']:.2f} for {summary['dof']} degrees of freedom "
        f"({summary['n_points']} points, {summary['n_parameters']} parameters).",
    )
    return ResultTable("chi2", caption, [text("sample"), text("points"), symbol("chi2")], rows)


def _functions(summary: Summary) -> ResultTable:
    rows, remarks = [], ""
    for name, entry in summary["fitting_functions"].items():
        covariance = np.array(entry["covariance"])
        for k, value in enumerate(entry["coefficients"]):
            cells = [figure(number, ".3g") for number in covariance[k]] + [text("")] * (3 - len(covariance))
            first = symbol(name) if k == 0 else text("")
            rows.append([first, symbol(f"a{k}"), with_error(value, np.sqrt(covariance[k, k])), *cells])
        for loose in entry["unconstrained"]:
            remarks = f" The thresholds do not constrain {loose} of {name}: its value is only a choice."
    if (chi2 := summary["fitting_functions_chi2"]) is not None:
        remarks += (
            f" They give the fitted samples χ² = {chi2:.0f}, against the best fit's {summary['chi2']:.0f}."
        )
    caption = join(
        "Fitting functions of x = ",
        symbol("M_r"),
        " + 20.5 (for ",
        symbol("p_rs"),
        ", at the bin's faint edge): a0 + a1 erf(x/a2) for ",
        symbol("sigma_logM"),
        f", and polynomials a0 + a1 x + ... for the rest.{remarks}",
    )
    header = [
        text("parameter"),
        text(""),
        text("value"),
        *(join("cov. with ", symbol(f"a{k}")) for k in range(3)),
    ]
    return ResultTable("fitting-functions", caption, header, rows)


def _threshold_check(summary: Summary) -> ResultTable:
    rows = [
        [
            text(name),
            figure(sample["n_points"]),
            figure(sample["chi2"], ".1f"),
            figure(sample["data"]["n_g"] and sample["n_g"] / sample["data"]["n_g"], ".3f"),
        ]
        for name, sample in summary["threshold_check"].items()
    ]
    header = [
        text("sample"),
        text("points"),
        symbol("chi2"),
        join(symbol("n_g"), ", predicted over measured"),
    ]
    caption = text("The fitting functions against the SDSS threshold samples, with nothing adjusted.")
    return ResultTable("threshold-check", caption, header, rows)


def _chains(summary: Summary) -> ResultTable:
    header = ["chain", "converged", "rows", "independent samples", "R−1", "sampler's R−1", "χ²", "dof"]
    rows = [
        [
            text(item["label"]),
            text("yes" if (state := item["convergence"])["converged"] else "NO"),
            figure(state["rows"], "d"),
            figure(state["effective_samples"], ".0f"),
            figure(state["Rminus1"], ".3f"),
            figure(state["sampler"].get("Rminus1_last"), ".3f"),
            figure(item["chi2"], ".2f"),
            figure(item["dof"]),
        ]
        for item in (summary, *summary.get("overlaid", ()))
    ]
    caption = text("Convergence, after the burn-in, of the worst parameter.")
    return ResultTable("convergence", caption, list(map(text, header)), rows)


def result_tables(summary: Summary) -> list[ResultTable]:
    """The tables that have rows."""
    makers = (_hod, _bins, _other_parameters, _chi2, _functions, _threshold_check, _chains)
    return [table for make in makers if (table := make(summary)).rows]


def provenance(summary: Summary) -> dict[str, str]:
    """What the results rest on, as headings and sentences."""
    table, kinds = summary["table"], summary["covariance"]
    covariance = "; ".join(f"{kind} in {name.rpartition('.')[2]}" for name, kind in kinds.items())
    if len(set(kinds.values())) == 1:
        covariance = next(iter(kinds.values()))
    if "smooth" in kinds.values():
        covariance += " (the published errors with modelled correlations)"
    if not set(kinds.values()) <= set(COVARIANCES):
        origins = (sample["covariance"] for sample in summary["samples"].values())
        covariance += f" (from {', '.join(dict.fromkeys(origins))})"
    plain = [name for name, sample in summary["samples"].items() if sample["covariance"] == UNCORRELATED]
    if plain and set(kinds.values()) != {"diagonal"}:
        covariance += f"; uncorrelated published errors for {', '.join(plain)}"
    state = summary["convergence"]
    facts = {
        "Chain": f"{summary['chain']} ({state['sampler']['name']}; {state['burn_in']:.0%} dropped here as burn-in)",
        "Table": f"{table['name']}, {table['source']}" + (f" [{table['hash']}]" if table["hash"] else ""),
        "Covariance": covariance,
        "Other likelihoods": ", ".join(summary["other_likelihoods"]),
        "Best fit": f"from {summary['best_fit_from']}",
    }
    return {heading: sentence for heading, sentence in facts.items() if sentence}
