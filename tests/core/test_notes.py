"""One warning covers all the variables that share it."""

import ast
from pathlib import Path

import supercohort
from supercohort.core.notes import Note, merge_alike

NAMES = ["a", "IL-6 (pg/mL)", "protein1", "protein10"]


def ridge(name, people=111, level="warning"):
    wording = (
        "A model of '{variable}' has a ridge, as {n:people} are few. Set variables.{variable}."
    )
    return Note("ridge", wording, level, variable=name, n=people)


def test_the_first_warning_names_the_other_variables():
    other = Note("few_events", "Events are few.", "warning")
    merged, last = merge_alike([ridge("a"), other, *map(ridge, NAMES[1:])])
    assert last == other
    assert merged.message == f"{ridge('a').message} The same holds for {', '.join(NAMES[1:])}."


def test_other_numbers_are_kept_unless_the_variables_are_many():
    notes = [ridge(name, 100 + k) for k, name in enumerate(NAMES)]
    assert merge_alike(notes[:3]) == tuple(notes[:3])
    (merged,) = merge_alike(notes)
    assert "with other numbers" in merged.message


def test_notes_and_several_findings_about_one_variable_stay():
    notes = (*(ridge(name, level="info") for name in NAMES), *(ridge("a", k) for k in range(5)))
    assert merge_alike(notes) == notes


def test_each_variables_count_lacks_inputs():
    notes = [
        Note("range", "'{variable}' is too high.", "warning", 5 + k, variable=n)
        for k, n in enumerate(NAMES)
    ]
    (merged,) = merge_alike(notes)
    assert merged.count == 5 and merged.message.endswith("protein1 (7), protein10 (8).")


def test_text_from_the_user_is_never_read_as_a_wording():
    note = ridge("{0} {x}").with_settings({"variables": "models.{m}"})
    assert note.message.endswith("as 111 people are few. Set models.{m}.{0} {x}.")


def test_only_whole_names_of_settings_are_replaced():
    note = Note("a", "Set cohort.time_unit or cohort.time.").with_settings(
        {"cohort.time": "b.time"}
    )
    assert note.message == "Set cohort.time_unit or b.time."


def test_no_wording_in_the_package_is_an_f_string():
    """Its variable parts would then be no fields, and alike notes would not merge."""
    for path in Path(supercohort.__file__).parent.rglob("*.py"):
        for function in ast.walk(ast.parse(path.read_text())):
            if not isinstance(function, ast.FunctionDef):
                continue
            nodes = list(ast.walk(function))
            calls = (n for n in nodes if isinstance(n, ast.Call) and len(n.args) > 1)
            wordings = [c.args[1] for c in calls if ast.unparse(c.func) in ("Note", "warning")]
            names = {wording.id for wording in wordings if isinstance(wording, ast.Name)}
            for node in nodes:
                target = getattr(node, "target", None) or getattr(node, "targets", [None])[0]
                if isinstance(node, ast.Assign | ast.AugAssign) and ast.unparse(target) in names:
                    wordings.append(node.value)
            parts = (part for wording in wordings for part in ast.walk(wording))
            assert not any(isinstance(p, ast.JoinedStr) for p in parts), (path, function.name)
