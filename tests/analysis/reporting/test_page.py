"""The frame that every report shares."""

import math
import re
from xml.etree import ElementTree

import pytest

from greensource.analysis.reporting.charts.as_html import as_html
from greensource.analysis.reporting.charts.chart import Chart, Dot, Panel, Span, Whisker
from greensource.analysis.reporting.charts.ticks import ticks
from greensource.analysis.reporting.first_screen import FirstScreen, Question, Statement
from greensource.analysis.reporting.glossary import Glossary
from greensource.analysis.reporting.html_page import render_page


def test_each_question_is_answered_and_the_heaviest_fill_the_other_places():
    heavy = [Statement(Question.OUTCOME, f"{weight}", weight) for weight in range(10, 20)]
    screen = FirstScreen([Statement(Question.CHANGES, "light", 0), *heavy])
    assert screen.shown() == ["19", "18", "17", "16", "15", "14", "13", "light"]
    assert screen.further(["19", "other"]) == ["12", "11", "10", "other"]


def test_warnings_are_grouped_by_kind_and_not_by_wording():
    warnings = ["reading: could change the verdict", "ignores-x: a", "rare-event: b"]
    page = render_page("", "", [], warnings, [])
    assert re.findall(r"<li>([\w-]+):", page) == ["rare-event", "ignores-x", "reading"]
    assert page.count(" open>") == 1


def test_a_term_is_explained_once_and_never_inside_a_name():
    glossary = Glossary()
    marked = glossary.explained("<b>cap-and-trade has a Cap, and a cap; carbon.cap")
    assert re.findall(r'">(\w+)</span>', marked) == ["Cap"]
    assert marked.startswith("&lt;b&gt;")
    assert [term.name for _, term in glossary.met()] == ["cap"]


def test_marks_lie_where_the_axis_says_and_missing_ones_are_left_out():
    marks = [Dot(10, 0, "red"), Dot(30, 1, "red", tip="<"), Whisker(math.nan, math.nan, 0, "red")]
    html = as_html(Chart("", [Panel(marks, "<i>", rows=['"a"', "b&"])]))
    drawing = ElementTree.fromstring(f"<div>{html}</div>")
    places = {text.text: text.get("x") for text in drawing.iter("text")}
    assert [dot.get("cx") for dot in drawing.iter("circle")] == [places["10"], places["30"]]
    assert "nan" not in html


@pytest.mark.parametrize("values", [[0], [5, 5], [1e-12, 3e-12], [-4e15, 1], [1e9, 1e9 + 2]])
def test_any_values_get_ticks_within_their_span(values):
    span = Span.around(values)
    assert ticks(span)
    assert all(0 <= span.share(value) <= 1 for value in ticks(span))
