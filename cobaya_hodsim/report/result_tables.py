"""The tables of a report, from its summary."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..analysis.estimates import Estimate
from ..analysis.fitting_functions import METHODS
from ..figures.notation import Cell, figure, interval, join, quantity, symbol, text, with_error
from ..model.thresholds import Threshold, tag
from ..observations.zehavi2011 import COVARIANCES, UNCORRELATED
from .table import ResultTable

Summary = Mapping[str, Any]
_READING = "best fit, then in brackets the median and its 68% interval."
_MARKS = Cell(" *", r" $^\ast$", " *"), Cell(" #", r" $^\dagger$", " †")


def _interval(summary: Summary, name: str) -> Cell:
    """With a mark if the parameter is flagged: the table of cautions says why."""
    entry = summary["parameters"].get(name) or summary["derived"].get(name)
    marks = [_MARKS[phrase.startswith("has")] for phrase in summary["flags"].get(name, ())]
    return join(interval(Estimate(**entry)), *dict.fromkeys(marks)) if entry else figure(None)


def _quantity(summary: Summary) -> Cell:
    return quantity(summary["quantity"], summary["thresholds"])


def _range(faint: Threshold, bright: Threshold | None = None) -> Cell:
    if isinstance(faint, str):
        return text(faint)
    if bright is None:
        return join("< " if faint < 0 else "> ", figure(faint))
    low, high = sorted([faint, float(bright)])
    return join(figure(low), " to ", figure(high))


def _hods(summary: Summary) -> Iterator[ResultTable]:
    """One table for each form."""
    groups: dict[tuple[str, ...], list[list[Cell]]] = {}
    for edge in summary["thresholds"]:
        own = summary["occupation"][tag(edge)]
        cells = [_interval(summary, name) for name in own["parameters"].values()]
        groups.setdefault((own["form"], *own["parameters"]), []).append([_range(edge), *cells])
    for index, ((form, *fields), rows) in enumerate(groups.items()):
        header = [_quantity(summary), *map(symbol, fields)]
        yield ResultTable(f"hod{index or ''}", text(f"The occupation ({form}): {_READING}"), header, rows)


def _ranges(summary: Summary) -> Iterator[ResultTable]:
    ranges = summary["ranges"]
    names = [name for name in ("n_g", "f_sat", "logMh", "bias") if name in ranges[0]]
    rows = [
        [
            _range(own["faint"], own["bright"]),
            figure(own["redshift"], ".3g"),
            *(interval(Estimate(**own[name])) for name in names),
        ]
        for own in ranges
    ]
    kind = "bin" if any(own["bright"] is not None for own in ranges) else "sample"
    caption = (
        f"By {kind}, the redshift, the density in (h/Mpc)³, the satellite fraction, the mean halo mass in M_sun/h"
        f"{' and the large-scale bias' * ('bias' in names)}: {_READING}"
    )
    yield ResultTable("bins", text(caption), [_quantity(summary), text("z"), *map(symbol, names)], rows)
    rows = [
        [
            _range(own["faint"], own["bright"]),
            _interval(summary, f"p_rs_{tag(own['faint'])}"),
            interval(Estimate(**own["p_rc"])),
        ]
        for own in ranges
        if "p_rc" in own
    ]
    caption = f"The red fractions of satellites and of centrals: {_READING}"
    yield ResultTable("colours", text(caption), [_quantity(summary), symbol("p_rs"), symbol("p_rc")], rows)


def _other_parameters(summary: Summary) -> ResultTable:
    shown = {name for own in summary["occupation"].values() for name in own["parameters"].values()}
    stems = "p_rs", "p_rc", "n_g", "f_sat", "logMh", "bias"
    shown |= {f"{stem}_{tag(edge)}" for stem in stems for edge in summary["thresholds"]}
    names = [name for name in (*summary["parameters"], *summary["derived"]) if name not in shown]
    rows = [[text(name), _interval(summary, name)] for name in names]
    return ResultTable(
        "other", text(f"Other parameters: {_READING}"), [text("parameter"), text("value")], rows
    )


def _cautions(summary: Summary) -> ResultTable:
    rows = [[text(name), text("; ".join(phrases))] for name, phrases in summary["flags"].items()]
    caption = join(
        "Quote these with care. A value marked",
        _MARKS[0],
        " depends on its prior, and the median of one marked",
        _MARKS[1],
        " may lie between its modes.",
    )
    return ResultTable("cautions", caption, [text("parameter"), text("its posterior")], rows)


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
    if summary["p_value"] is not None:
        caption = join(
            caption,
            " A right model would fit worse with the probability ",
            figure(summary["p_value"], ".2g"),
            ".",
        )
    return ResultTable("chi2", caption, [text("sample"), text("points"), symbol("chi2")], rows)


def _functions(summary: Summary) -> ResultTable:
    rows, remarks, pivot, direct = [], "", 0.0, summary["fitting_functions_used"] == "direct"
    for name, entry in (
        summary["direct_fit"]["functions"] if direct else summary["fitting_functions"]
    ).items():
        pivot = entry["pivot"]
        covariance = np.array(entry["covariance"])
        for k, value in enumerate(entry["coefficients"]):
            cells = [figure(number, ".3g") for number in covariance[k]] + [text("")] * (3 - len(covariance))
            first = symbol(name) if k == 0 else text("")
            rows.append([first, symbol(f"a{k}"), with_error(value, np.sqrt(covariance[k, k])), *cells])
        for loose in entry["unconstrained"]:
            remarks = f" The thresholds do not constrain {loose} of {name}: its value is only a choice."
    if (chi2 := summary["direct_fit"]["chi2"] if direct else summary["fitting_functions_chi2"]) is not None:
        remarks += (
            f" They give the fitted samples χ² = {chi2:.0f}, against the best fit's {summary['chi2']:.0f}."
        )
    if direct and (theirs := summary["fitting_functions_chi2"]) != chi2:
        remarks += f" Functions {METHODS['medians']}, give {math.inf if theirs is None else theirs:.0f}."
    caption = join(
        f"Fitting functions, {METHODS['direct' if direct else 'medians']}, of x = ",
        _quantity(summary),
        f" {'+' if pivot < 0 else '−'} {abs(pivot):g} (for ",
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
    header = ["chain", "converged", "rows", "independent samples", "R−1", "sampler's R−1"]
    rows = [
        [
            text(item["label"]),
            text("yes" if (state := item["convergence"])["converged"] else "NO"),
            figure(state["rows"], "d"),
            figure(state["effective_samples"], ".0f"),
            figure(state["Rminus1"], ".3f"),
            figure(state["sampler"].get("Rminus1_last"), ".3f"),
        ]
        for item in (summary, *summary.get("overlaid", ()))
    ]
    caption = text("Convergence, after the burn-in, of the worst parameter.")
    return ResultTable("convergence", caption, list(map(text, header)), rows)


def _comparisons(summary: Summary) -> Iterator[ResultTable]:
    items = [summary, *summary.get("overlaid", ())]
    if len(items) == 1:
        return
    rows = [
        [
            text(item["label"]),
            *(
                figure(item[key], form)
                for key, form in (
                    ("n_points", "d"),
                    ("n_parameters", "d"),
                    ("chi2", ".1f"),
                    ("p_value", ".2g"),
                    ("aic", ".1f"),
                )
            ),
            figure(
                item["aic"] - summary["aic"] if item["data_hashes"] == summary["data_hashes"] else None,
                "+.1f",
            ),
        ]
        for item in items
    ]
    header = [
        *map(
            text, ("chain", "points", "parameters", "least χ²", "probability", "AIC", "AIC less the first's")
        )
    ]
    caption = "The chains compared. AIC is χ² plus twice the parameters: lower is better, among fits of the same data."
    yield ResultTable("comparison", text(caption), header, rows)
    names = {
        f"p_rs_{tag(own['faint'])}": _range(own["faint"], own["bright"])
        for own in summary["ranges"]
        if "p_rc" in own
    }
    rows = [
        [text(item["label"]), *(_interval(item, name) for name in names)]
        for item in items
        if names.keys() & item["parameters"].keys()
    ]
    caption = f"The red fraction of satellites under each model: {_READING}"
    yield ResultTable(
        "red-satellites", text(caption), [text("chain"), *names.values()], rows if len(rows) > 1 else []
    )


def result_tables(summary: Summary) -> list[ResultTable]:
    """The tables that have rows."""
    makers = (_other_parameters, _cautions, _chi2, _functions, _threshold_check, _chains)
    return [
        table
        for table in (
            *_hods(summary),
            *_ranges(summary),
            *(make(summary) for make in makers),
            *_comparisons(summary),
        )
        if table.rows
    ]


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
