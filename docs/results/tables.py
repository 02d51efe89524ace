"""Rewrite the manual's tables from the results in this folder: `python docs/results/tables.py`.

A page marks a table with `<!-- table: NAME -->` before it and `<!-- end -->` after it.
"""

import re
from functools import cache
from pathlib import Path

import polars as pl

HERE = Path(__file__).parent
PUBLISHED = HERE.parents[1] / "resources/simulation/published.csv"
MARKED = re.compile(r"(<!-- table: ([\w ]+) -->\n).*?(<!-- end -->)", re.DOTALL)

TERM = pl.col("term")
EVERY = TERM.is_not_null()
LOW_COST = TERM.str.contains(r"^z[^:]*$")
BIOMARKERS = TERM.str.starts_with("x")
Z1, XC1, INTERACTION = TERM == "z1", TERM == "xc1", TERM == "z1:xc1"
FORMS = {"bias": "+.3f", "abs_bias": ".3f", "se_ratio": ".2f"}
FORMS |= {"efficiency": ".0%", "coverage": ".3f", "lowest": ".3f"}
HIDDEN = ("full_cohort", "tempered")


@cache
def summary(study):
    rows = pl.read_csv(HERE / study / "summary.csv", infer_schema_length=None)
    lowest = pl.col("coverage").min().over("scenario", "analysis", "quantity")
    return rows.with_columns(abs_bias=pl.col("bias").abs(), lowest=lowest)


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def by_analysis(study, scenarios, columns, quantity="log_hazard_ratio", hidden=HIDDEN):
    """`columns` gives each heading a measure, and the terms over which to average it."""
    rows = summary(study).filter(
        pl.col("scenario").is_in(scenarios), ~pl.col("analysis").is_in(hidden), quantity=quantity
    )
    lines = []
    for (scenario, name), group in rows.group_by("scenario", "analysis", maintain_order=True):
        cells = [
            format(group.filter(terms)[key].mean(), FORMS[key]) for key, terms in columns.values()
        ]
        failed = group["failures"].max()
        count = f"{group['replicates'].min()}" + (f" (+{failed} failed)" if failed else "")
        lines.append([scenario, f"`{name}`", *cells, count])
    first = 0 if len(scenarios) > 1 else 1
    return markdown(
        ["Scenario", "Analysis", *columns, "Replicates"][first:], [r[first:] for r in lines]
    )


def findings():
    """Ours, with the paper's in brackets, averaged over the plain and the stratified design."""
    paper = pl.read_csv(PUBLISHED)
    full = paper.filter(analysis="full_cohort").select("scenario", "term", full="mc_se")
    paper = paper.join(full, ["scenario", "term"]).with_columns(
        efficiency=(pl.col("full") / pl.col("mc_se")) ** 2
    )
    ours = summary("paper").filter(pl.col("scenario").is_in(paper["scenario"].implode()))
    plain = pl.col("scenario").str.ends_with("plain")
    columns = {
        "Efficiency, low-cost": ("efficiency", plain & LOW_COST),
        "Efficiency, biomarkers": ("efficiency", plain & BIOMARKERS),
        "Absolute bias, `z1`": ("abs_bias", plain & Z1),
        "Absolute bias, `z1:xc1`": ("abs_bias", INTERACTION),
        "Coverage, all terms": ("coverage", EVERY),
    }

    def cell(name, key, terms):
        pair = (
            format(rows.filter(terms, analysis=name)[key].mean(), FORMS[key])
            for rows in (ours, paper)
        )
        return "{} ({})".format(*pair)

    names = ours["analysis"].unique(maintain_order=True)
    lines = [[f"`{name}`", *(cell(name, *column) for column in columns.values())] for name in names]
    return markdown(["Analysis", *columns], lines)


def agreement():
    cells = pl.read_csv(HERE / "paper/comparison.csv")
    tolerances = {
        "abs_bias": "Bias, within 1.96 combined Monte Carlo errors",
        "mc_se": "Monte Carlo SE, within 10%",
        "est_se": "Estimated SE, within 5%",
        "coverage": "Coverage, within 0.025",
    }
    whole = pl.col("analysis").str.ends_with("_all")
    lines = []
    for measure, words in tolerances.items():
        parts = (
            cells.filter(which, measure=measure)["within_tolerance"] for which in (~whole, whole)
        )
        lines.append([words, *(f"{part.sum()} of {len(part)}" for part in parts)])
    return markdown(["Cells that agree", "Six analyses", "The two whole-cohort imputations"], lines)


def case_study():
    rows = pl.read_csv(HERE / "case_study.csv")
    order = ["full_cohort", "case_cohort"]
    order += [f"{a}_{b}" for a in ("mice", "smcfcs") for b in ("all", "random", "influence")]
    cells = {(r["analysis"], r["term"]): r for r in rows.to_dicts()}

    def cell(name, term):
        row, full = cells[name, term], cells["full_cohort", term]
        shown = row["estimate"] if row is full else abs(row["estimate"] - full["estimate"])
        return f"{shown:.3f} ({row['std_error']:.3f})"

    terms = rows["term"].unique(maintain_order=True)
    return markdown(
        ["Term", *order], [[f"`{t}`", *(cell(name, t) for name in order)] for t in terms]
    )


def benchmark(name):
    return (HERE / "benchmarks" / f"{name}.md").read_text()


def real(scenario, *terms):
    columns = {f"Bias, `{term}`": ("bias", term == TERM) for term in terms}
    expensive = TERM.str.contains("histol|kappa|lambda")
    columns["Efficiency, low-cost"] = ("efficiency", ~expensive)
    columns["Efficiency, biomarkers"] = ("efficiency", expensive)
    return by_analysis("real", [scenario], columns | {"Lowest coverage": ("lowest", EVERY)})


def by_scenario(study, columns, scenarios=None):
    """`columns` gives each heading an analysis, and a function of its rows."""
    rows = summary(study)
    lines = [
        [
            f"`{name}`",
            *(cell(rows.filter(scenario=name, analysis=a)) for a, cell in columns.values()),
        ]
        for name in scenarios or rows["scenario"].unique(maintain_order=True)
    ]
    return markdown(["Scenario", *columns], lines)


def coverages(rows):
    found = rows.filter(quantity="log_hazard_ratio")["coverage"]
    return f"{found.min():.2f} to {found.max():.2f}"


def worst(rows):
    """The lowest coverage, and the largest bias in estimated SEs."""
    rows = rows.filter(quantity="log_hazard_ratio")
    bias = max(rows["bias"] / rows["est_se"], key=abs)
    failed = f" ({count} failed)" if (count := rows["failures"].max()) else ""
    return f"{rows['coverage'].min():.2f}, {bias:+.2f}{failed}"


def warned(code):
    return lambda rows: f"{rows.filter(quantity='warning', term=code)['rejection'].sum():.0%}"


def select_gain():
    """`augmented` on a random subcohort, and on the draw of `select`."""
    rows = summary("select").filter(analysis="augmented")
    shrunk = summary("select").filter(analysis="efficient")
    expensive = TERM.str.contains("^x|histol|kappa|lambda|energy|waist")
    cohorts = {"paper": "The paper's", "nwtco": "`nwtco`", "flchain": "`flchain`"}
    cohorts |= {"aarp": "`aarp` (synthetic)", "other": "`flchain`, another outcome"}
    lines = []
    for name, words in cohorts.items():
        pair = [rows.filter(scenario=f"{name}_{design}") for design in ("random", "select")]
        gains = (
            " → ".join(f"{own.filter(terms)['efficiency'].mean():.0%}" for own in pair)
            for terms in (expensive, ~expensive)
        )
        covered = pair[1].filter(expensive)["coverage"]
        coverage = f"{covered.mean():.3f} ({covered.min():.3f})"
        other = (shrunk.filter(expensive, scenario=own["scenario"][0]) for own in pair)
        by_efficient = " → ".join(f"{own['efficiency'].mean():.0%}" for own in other)
        lines.append([words, *gains, coverage, by_efficient, pair[1]["replicates"].min()])
    header = ["Efficiency, biomarkers", "Efficiency, low-cost", "Coverage, biomarkers (lowest)"]
    return markdown(["Cohort", *header, "Biomarkers by `efficient`", "Replicates"], lines)


def by_design(study):
    """The lowest coverage, and in brackets the gains over each scenario's first analysis."""
    # Within a caliper a conditional coefficient is no hazard ratio, as the run itself says.
    calipers = {"age_scale": "entry", "close_caliper": "z", "flchain": "age"}
    caliper = pl.col("scenario").replace_strict(calipers, default="") == TERM
    rows = summary(study).filter(pl.col("coverage").is_not_null())
    rows = rows.filter(~(caliper & (pl.col("analysis") == "conditional")))
    names = [name for name in DESIGN_ANALYSES if name in rows["analysis"]]
    expensive = TERM.str.contains(r"\bx\b|kappa|lambda")

    def cell(own, classical):
        if own.is_empty():
            return ""
        both = own.join(classical, ["quantity", "term"]).filter(quantity="log_hazard_ratio")
        both = both.with_columns(gain=pl.col("efficiency") / pl.col("efficiency_right"))
        gains = (both.filter(terms)["gain"].mean() for terms in (expensive, ~expensive))
        shown = ", ".join(f"{gain:.1f}" for gain in gains if gain is not None)
        return f"{own['coverage'].min():.3f}" + ("" if own.equals(classical) else f" ({shown})")

    lines = []
    for (scenario,), group in rows.group_by("scenario", maintain_order=True):
        classical = group.filter(analysis=group["analysis"][0])
        lines.append([f"`{scenario}`", *(cell(group.filter(analysis=a), classical) for a in names)])
    return markdown(["Scenario", *(f"`{name}`" for name in names)], lines)


def each(cell, *names):
    return {f"`{name}`": (name, cell) for name in names}


OVERVIEW = {
    "Bias, `z1`": ("bias", Z1),
    "Bias, `xc1`": ("bias", XC1),
    "Coverage, low-cost": ("coverage", LOW_COST),
    "Coverage, biomarkers": ("coverage", BIOMARKERS),
    "Efficiency, biomarkers": ("efficiency", BIOMARKERS),
}
PRECISION = {
    "Efficiency, low-cost": ("efficiency", LOW_COST),
    "Efficiency, biomarkers": ("efficiency", BIOMARKERS),
    "Bias, `z1`": ("bias", Z1),
    "Lowest coverage": ("lowest", EVERY),
    "SE ratio": ("se_ratio", EVERY),
}
RISK = {
    "Bias of log Λ": ("bias", EVERY),
    "SE ratio": ("se_ratio", EVERY),
    "Lowest coverage": ("lowest", EVERY),
}
DESIGN_ANALYSES = ["case_cohort", "conditional", "prentice", "self_prentice", "samuelsen", "raking"]
DESIGN_ANALYSES += ["stabilised", "efficient", "mice_influence", "smcfcs_influence", "normal"]
PAPERS = ["plain", "stratified", "interaction", "skewed", "nonlinear"]
SMALL = ["cases_50", "subcohort_50", "events_40_percent", "biomarkers_20"]
SMALL += ["six_biomarkers_50_cases", "six_biomarkers_subcohort_50"]

TABLES = {
    "findings": findings,
    "agreement": agreement,
    "case study": case_study,
    "precision": lambda: by_analysis(
        "efficient", PAPERS, PRECISION, hidden=("case_cohort", "tempered")
    ),
    "small": lambda: by_scenario(
        "efficient",
        each(worst, "case_cohort", "stabilised", "efficient")
        | {"`small_sample`": ("efficient", warned("small_sample"))},
        SMALL,
    ),
    "stress": lambda: by_scenario(
        "stress",
        each(coverages, "stabilised", "efficient")
        | each(worst, "smcfcs_influence", "mice_influence", "normal"),
    ),
    "nwtco": lambda: real("nwtco", "stage[4]", "age", "histol[2]"),
    "flchain": lambda: real("flchain", "log(kappa)", "log(lambda)"),
    "kappa": lambda: by_scenario(
        "flchain", each(worst, "case_cohort", "efficient", "smcfcs_influence", "normal")
    ),
    "incidence": lambda: by_analysis("efficient", ["incidence"], RISK, "log_cumulative_hazard", ()),
    "studies": lambda: by_analysis(
        "studies", ["two_subcohorts", "failed_assays", "delayed_entry"], OVERVIEW
    ),
    "hundred": lambda: by_analysis("biomarkers", ["hundred"], OVERVIEW),
    "settings": lambda: by_analysis("extensions", ["plain"], PRECISION),
    "designs": lambda: by_design("designs"),
    "nested": lambda: by_design("nested"),
    "select": select_gain,
    "select analyses": lambda: by_scenario(
        "select",
        each(worst, "case_cohort", "augmented", "efficient", "smcfcs_influence", "normal"),
        ["paper_select", "nwtco_select", "flchain_select", "competing_death", "age_scale"],
    ),
    **{  # without the machine, on which these figures do not depend
        name: lambda name=name: benchmark(name).partition("\n\n")[0] + "\n"
        for name in ("budget", "detectable", "random_share", "advice", "advice_true_model")
    },
    **{
        name: lambda name=name: benchmark(name)
        for name in ("speed", "hundred_speed", "workflow", "scale", "efficient", "planning")
    },
    "study waits": lambda: benchmark("studies"),
}


def filled(text):
    return MARKED.sub(lambda found: f"{found[1]}{TABLES[found[2]]()}{found[3]}", text)


if __name__ == "__main__":
    for page in HERE.parent.glob("*.md"):
        page.write_text(filled(page.read_text()))
