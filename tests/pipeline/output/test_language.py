from string import Formatter

import pytest
from babel.messages import extract, pofile

from evenreach.pipeline.instance import Finding
from evenreach.pipeline.output.doubts import plainly
from evenreach.pipeline.output.language import ENGLISH, LOCALES, language_of
from evenreach.solver import InputError


@pytest.fixture(scope="module")
def messages():
    found = extract.extract_from_dir(LOCALES.parent, keywords={"say": None, "count": (1, 2)})
    return {message for _, _, message, _, _ in found}


def fields(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


@pytest.mark.parametrize("code", ["sk", "es", "fr"])
def test_each_message_is_translated_with_its_figures_in_every_plural(messages, code):
    with (LOCALES / f"{code}.po").open("rb") as file:
        catalogue = pofile.read_po(file, abort_invalid=True)
    assert {message.id for message in catalogue if message.id} == messages
    for message in list(catalogue)[1:]:
        english, own = [message.id], [message.string]
        if message.pluralizable:
            one, many = message.id
            english, own = [one, *[many] * (catalogue.num_plurals - 1)], message.string
        assert all(own) and not message.fuzzy
        assert list(map(fields, own)) == list(map(fields, english)), message.id


def test_numbers_and_plurals_are_local():
    slovak, spanish, french = map(language_of, ("sk", "es", "fr"))
    assert [slovak.people(n) for n in (1, 3, 1234)] == ["1 človek", "3 ľudia", "1\xa0234 ľudí"]
    assert (spanish.people(0), french.people(0)) == ("0 personas", "0 personne")
    assert (spanish.length(12_345_670, "m"), french.length(90, "s")) == ("12.345,67 km", "1,5 min")
    assert slovak.percent(0.004) == "0,4\xa0%"
    assert (ENGLISH.percent(0.9999), ENGLISH.length(57_000, "s")) == (">99.9%", "15 h 50 min")


def test_a_doubt_of_an_unknown_topic_is_kept():
    finding = Finding("new", "Wolves {roam} here.", 1, "people", True, "a.b", "Set a.b.")
    assert plainly(finding) == finding.text
    assert plainly(finding, language_of("es")) == f"Otra duda, en inglés: {finding.text}"


def test_an_unknown_language_is_refused():
    with pytest.raises(InputError, match="'de'; use one of en, es, fr, sk"):
        language_of("de")
