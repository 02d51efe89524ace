"""The simulation's config: its shorthands, its errors and the shipped studies."""

import re
from pathlib import Path

import pytest

from supercohort.errors import InputError
from supercohort.simulation.study.loading import shipped_studies
from supercohort.simulation.study.plan import Plan
from tests.simulation.helpers import experiment_of, study_of


def variant(**options):
    return {"analyses": {"mine": {"analysis": "smcfcs_influence", **options}}}


def risk(times=(5,), **profile):
    return variant(risk={"times": list(times), "profiles": {"p": profile}})


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"subcohort_sise": 100}, "Did you mean 'subcohort_size'?"),
        ({"cases": "many"}, "'cases' should be a whole number, not 'many'"),
        ({"cases": 20_000}, "`cases` is over half of `cohort_size`"),
        ({"effects": {"xc9": 1}}, "names 'xc9', which is no term"),
        ({"effects": {"z1": 400}}, "'effects.z1' should be less than or equal to 5"),
        ({"effects": {"z1:xc1": 1}}, "Set `interaction: true`"),
        ({"continuous": 0, "binary": 0}, "there is no biomarker"),
        ({"paper_table": "first"}, "'paper_table' should be 'plain'"),
        ({"analyses": ["smcfcs_influense"]}, "Did you mean 'smcfcs_influence'?"),
        ({"analyses": [{"mice_all": {"replicates": 2}}]}, "without a dash"),
        ({"analyses": ["conditional"]}, "is for matched sets"),
        ({"analyses": {"raking": {"sensitivity": True}}}, "needs an analysis that imputes"),
        ({"analyses": {"raking": {"pooling": {"variance": "design"}}}}, "would do nothing"),
        (variant(imputation={"fit_onn": "measured"}), "'analyses.mine.imputation.fit_onn'"),
        (variant(imputation={"method": "mice"}), "cannot change imputation.method"),
        (risk(z9=1), "profiles.p.z9' is no variable"),
        (risk(z3=4), "should be 1 or 2 or 3, not '4'"),
        (risk(times=[0]), "follow-up begins at 0"),
        ({"study": "nwtco"}, "'subcohort_size' is required"),
        ({"study": "nwtco", "subcohort_size": 300, "cases": 9}, "Unknown key 'cases'"),
        ({"study": "wilms"}, "one of aarp, "),
        ({"stress": "age_scales"}, "Did you mean 'age_scale'?"),
        ({"stress": "plain", "competing": True}, "nobody dies in 'plain'"),
        ({"settings": {"model": {"formula": "z1"}}}, "'settings.model.formula' is set by"),
        ({"settings": {"pooling": {"varience": "design"}}}, "Did you mean 'variance'?"),
        ({"study": "flchain", "settings": {"design": {"mask": False}}}, "is set by the simulation"),
    ],
)
def test_a_mistake_names_its_scenario_and_key(scenario, message):
    with pytest.raises(InputError, match=f"scenario 'one'.*{re.escape(message)}"):
        study_of(scenario)


def test_a_scenarios_name_cannot_leave_the_output_folder():
    with pytest.raises(InputError, match="will name files"):
        study_of(scenarios={"../up": {}})


def test_a_scenario_overrides_the_top_and_a_cap_only_lowers():
    analyses = {"case_cohort": None, "mice_all": {"replicates": 5}, "raking": {"replicates": 99}}
    arms = experiment_of({"replicates": 20}, replicates=50, analyses=analyses).arms
    assert [arm.replicates for arm in arms] == [20, 5, 20]


def test_a_variant_changes_only_what_it_names():
    experiment = experiment_of({"chains": 7, **variant(imputation={"fit_on": "measured"})})
    imputation = experiment.arms[0].task.settings(experiment.settings).imputation
    assert (imputation.fit_on, imputation.chains, imputation.auxiliary) == ("measured", 7, ("z0",))


@pytest.mark.parametrize("kind", [{}, {"stress": "outcome_auxiliary"}, {"study": "flchain"}])
def test_settings_are_laid_over_each_other_from_the_top_down(kind):
    top = {"imputation": {"covariate_model": "normal", "chains": 3, "iterations": 4}}
    own = {"chains": 7, "settings": {"imputation": {"iterations": 5}}}
    experiment = experiment_of(
        kind | own | variant(imputation={"covariate_model": "flexible"}), settings=top
    )
    shared = experiment.settings.imputation
    assert (shared.covariate_model, shared.chains, shared.iterations) == ("normal", 7, 5)
    assert shared.auxiliary == experiment_of(kind).settings.imputation.auxiliary
    assert (
        experiment.arms[0].task.settings(experiment.settings).imputation.covariate_model
        == "flexible"
    )


def test_keys_follow_the_settings_and_nothing_else():
    def key(**scenario):
        return experiment_of({"analyses": ["smcfcs_influence"], **scenario}).arms[0].key

    assert key() == key(replicates=9, batch_size=3, cases=250) == key(**variant())
    others = key(seed=2), key(cases=251), key(**variant(pooling={"variance": "design"}))
    assert len({key(), *others}) == 4


@pytest.mark.parametrize("name", shipped_studies())
def test_a_shipped_study_writes_to_the_working_folder(name, tmp_path):
    plan = Plan(shipped_studies()[name], {}, tmp_path)
    assert plan.study.output == tmp_path / "simulations" / name
    assert max(len(path.name) for path in plan.batches) < 200


def test_the_paper_study_is_the_papers():
    study = Plan(shipped_studies()["paper"], {}, Path()).study
    for table in ("plain", "interaction", "stratified_plain", "stratified_interaction"):
        experiment = study.experiments[table]
        scenario = experiment.source.generated
        assert experiment.paper_table == table
        assert experiment.settings.imputation.covariate_model == "normal"
        assert scenario.stratified == ("stratified" in table)
        assert scenario.interaction == ("interaction" in table)
        assert sorted(arm.replicates for arm in experiment.arms) == [250] * 2 + [1000] * 6
