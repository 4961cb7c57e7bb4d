"""The catalogues hold every marked message, and each translation can take its English's place."""

import ast
import re
import shutil
import string
import subprocess
import sys

import pytest

from ruralgrid.outputs.pages.text import customer_kind_name, heading, language_script, shown
from ruralgrid.outputs.wording import sentence
from ruralgrid.outputs.wording.stored import recognised
from ruralgrid.runtime.language import LOCALES, phrase, speaking, tr, translated, translations
from ruralgrid.runtime.messages import diagnostic
from tests import catalogues

SETTING_OR_FILE = r"\b[a-z]\w+\.[a-z]\w+(?:\.\w+)*|`[^`]+`"


def plain_spaces(text):
    return re.sub("[\xa0\u202f]", " ", text)


def fields(message):
    return {(name, spec, how) for _, name, spec, how in string.Formatter().parse(message) if name}


@pytest.mark.parametrize("language", catalogues.LANGUAGES)
def test_each_message_is_translated_with_the_same_values_and_settings(language):
    catalogue = catalogues.read(language)
    assert (LOCALES / f"{language}.po").read_bytes() == catalogues.updated(catalogue), "run python -m tests.catalogues"
    assert [one.id for one in catalogue if one.id and (one.fuzzy or not one.string)] == []
    for message in (one for one in catalogue if one.id):
        english = fields(message.id)
        own = fields(message.string)
        plurals = {field for field in english | own if "|" in field[1]}
        assert own - plurals == english - plurals, message.id
        assert all(name in {one[0] for one in english} and spec.count("|") == 1 for name, spec, _ in plurals), (
            message.id
        )
        assert set(re.findall(SETTING_OR_FILE, message.id)) <= set(re.findall(SETTING_OR_FILE, message.string))


@pytest.mark.skipif(not shutil.which("msgfmt"), reason="gettext is not installed")
@pytest.mark.parametrize("language", catalogues.LANGUAGES)
def test_gettexts_own_tools_read_the_catalogue(language, tmp_path):
    command = ["msgfmt", "--statistics", "-o", tmp_path / "out.mo", LOCALES / f"{language}.po"]
    done = subprocess.run(command, capture_output=True, text=True, env={"LC_ALL": "C"})
    assert done.stderr.strip() == f"{len(catalogues.extracted())} translated messages."


def test_no_message_is_put_together_before_it_is_marked():
    built = [
        (path.name, argument.lineno)
        for path, argument in catalogues.marked_in_python()
        if isinstance(argument, ast.JoinedStr | ast.BinOp | ast.IfExp)
    ]
    assert built == []


def test_english_opens_no_catalogue():
    script = "import sys, ruralgrid.cli, ruralgrid.outputs.pages.text as t; t.language_script(); print(sys.modules)"
    assert (
        "babel" not in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    )


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", ["1,234,568", "−0.45", "12.5%", "0 poles", "1 pole", "1,200 poles"]),
        ("fr", ["1 234 568", "−0,45", "12,5 %", "0 poteau", "1 poteau", "1 200 poteaux"]),
        ("es", ["1 234 568", "−0,45", "12,5 %", "0 postes", "1 poste", "1 200 postes"]),
        ("pt", ["1 234 568", "−0,45", "12,5%", "0 postes", "1 poste", "1 200 postes"]),
    ],
)
def test_numbers_and_plurals_are_local(language, expected):
    with speaking(language):
        numbers = [shown(1234567.8), shown(-0.45), shown(0.125, ".1%")]
        poles = [tr("{count:,} {count:pole|poles}", count=count) for count in (0, 1, 1200)]
        script = language_script()
    assert list(map(plain_spaces, numbers + poles)) == expected
    if node := shutil.which("node"):
        script += """console.log([localNumber(1234567.8, ",.0f"), localNumber(0.125, ".1%"),
            ...[1, 2].map((count) => tr("Unlock {count} {count:pole|poles}", { count }).split(" ")[2])].join("|"))"""
        said = subprocess.run([node, "-"], input=script, capture_output=True, encoding="utf-8", check=True).stdout
        words = [expected[4].split()[-1], expected[5].split()[-1]]
        assert plain_spaces(said).strip().split("|") == [expected[0], expected[2], *words]


def test_a_number_to_copy_into_a_project_file_keeps_its_point():
    with speaking("fr"):
        said = translated(sentence(diagnostic("fixed_ac_pv_over_ratio", ratio=1.75, most=1.5)))
    assert "1,75 kW" in said and "inverter.max_ac_pv_ratio = 1.5." in said


def test_users_text_is_not_translated_though_it_is_a_message():
    with speaking("fr"):
        assert (translated(phrase("Total")), shown(phrase("Water")), heading("length_m")) == (
            "Total",
            "Eau",
            "Longueur (m)",
        )
        assert [translated("Water"), shown("Water"), heading("Water")] == ["Water"] * 3
        assert tr("Open {name}", name="Water {x} 1.5") == "Ouvrir Water {x} 1.5"
        assert [customer_kind_name(kind) for kind in ("school", "station")] == ["École", "Station"]
        assert customer_kind_name("river") == "River"


def test_a_stored_sentence_is_translated_as_a_fresh_one():
    inner = diagnostic(
        "plot_limits_array", size_kw=12.5, more_m2=1300, wanted_kw=20, saving=1234, currency="KES", share=0.071
    )
    for found in (
        diagnostic("of_one_grid", number=2, warning=inner),
        diagnostic("source_not_worth_building", kind="wind", noun=phrase("wind turbine")),
        diagnostic("largest_size_searched", kind="battery", size=7.5),
        diagnostic("added_customers_stand_alone", ["Water", "b"], count=2, reach_m=30),
    ):
        fresh = sentence(found)
        stored = recognised(str(fresh), translations("fr").messages)
        with speaking("fr"):
            assert translated(stored) == translated(fresh) != fresh
    older = "An older release had more to say, and in other words."
    with speaking("fr"):
        assert translated(recognised(older, translations("fr").messages)) == older
