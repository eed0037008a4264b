"""Each kind of question gives the JSON of the command, and its typed view can be read, shown and pickled."""

import pickle
import shlex
from fractions import Fraction
from xml.etree import ElementTree

import petrival
import pytest
from petrival import Interval

pytestmark = pytest.mark.filterwarnings("ignore::petrival.ModellingWarning")

QUESTIONS = {
    "assess ecu.csv": lambda m: m.assess(),
    "assess shop.toml --explain gear --margins": lambda m: m.assess(explain="gear", margins=True),
    "assess steering.toml --gap 5": lambda m: m.assess(gap=5),
    "assess shop.toml --vary gears=1..2": lambda m: m.sweep({"gears": "1..2"}, petrival.Model.assess),
    "bounds scheduler.net": lambda m: m.bounds(),
    "bounds cell.net --of gauge --firing 3 --deadline 40 --witness": lambda m: m.bounds(
        "gauge", firing=3, deadline=40, witness=True
    ),
    "bounds scheduler.net --resource cpu=ta,td": lambda m: m.bounds(resources={"cpu": ["ta", "td"]}),
    "bounds cell.net --set pallets=1 --method classes": lambda m: m.set(pallets=1).bounds(method="classes"),
    "delay scheduler.net tb t21 --deadline 35.5": lambda m: m.delay("tb", "t21", deadline=35.5),
    "delay cell.net load gauge --paired --witness": lambda m: m.delay("load", "gauge", paired=True, witness=True),
    "delay cell.net --stay pallets": lambda m: m.delay(stay="pallets"),
    "delay cell.net --when pallets=0 --until pallets>=1": lambda m: m.delay(when="pallets=0", until="pallets>=1"),
    "delay cell.net load gauge --paired --deadline 60 --vary pallets=1..4": lambda m: m.sweep(
        {"pallets": [4, 2, 3, 1]}, lambda net: net.delay("load", "gauge", paired=True, deadline=60)
    ),
    "reach philosophers.net 'eating1 & eating3'": lambda m: m.reach("eating1 & eating3"),
    "windows scheduler.net tb ta td --schedule latest": lambda m: m.windows(["tb", "ta", "td"], schedule="latest"),
    "windows scheduler.net ta": lambda m: m.windows("ta"),
    "reduce scheduler.net --cycle 3 --given tb=40": lambda m: m.reduce(cycle=3, given=("tb", 40)),
    "reduce scheduler.net --rules classic --counts tb=1 --within 99": lambda m: m.reduce(
        rules="classic", counts={"tb": 1}, within=99
    ),
    "verify scheduler.net --claim t21=[15,50]": lambda m: m.verify({"t21": (15, 50)}),
    "classes conveyor.net": lambda m: m.classes(),
    "check philosophers.net --reach eating1": lambda m: m.check(reach="eating1"),
    "check mutex.net --structure": lambda m: m.structure(),
    "simulate conveyor.net --runs 5 --firings 200 --seed 7": lambda m: m.simulate(runs=5, firings=200, seed=7),
    "steady repair.toml --probability broken>=1": lambda m: m.steady(probability="broken>=1"),
}


def visit(view, seen):
    """Reads every public attribute of a view and of those in it, and draws whatever can be drawn."""
    if isinstance(view, dict | list):
        for part in view.values() if isinstance(view, dict) else view:
            visit(part, seen)
    elif type(view).__module__.startswith("petrival.answers"):
        seen.append(repr(view))
        for name in dir(type(view)):
            if not name.startswith("_") and not callable(value := getattr(view, name)):
                visit(value, seen)
        if hasattr(view, "rows"):
            seen.append(view.to_pandas(floats=True).to_csv())
        if hasattr(view, "plot"):
            seen.append(view.plot().svg)
            assert ElementTree.fromstring(seen[-1]).tag.endswith("svg")
    return seen


@pytest.mark.parametrize("line", QUESTIONS)
def test_an_answer_is_that_of_the_command_and_survives_a_pickle(line, examples, command):
    words = shlex.split(line)
    answer = QUESTIONS[line](petrival.read(words[1]))
    expected = command(*words)
    if "--vary" in words:
        # A sweep gives these keys with each answer. The command gives the first two once, and no critical path.
        rows = [row["answer"] for row in answer.json["rows"]]
        for row, own in zip(expected["rows"], rows, strict=True):
            row["answer"].update(
                {key: own[key] for key in ("ignored", "modelling_warnings", "critical_path") if key in own}
            )
        del expected["ignored"], expected["modelling_warnings"]
    assert answer.json == expected
    copy = pickle.loads(pickle.dumps(answer))
    assert copy == answer
    assert visit(copy, []) == visit(answer, [])
    assert copy._repr_html_() == answer._repr_html_() != ""
    assert len(answer.to_pandas()) == len(answer.rows())


def test_requirements_from_a_file_and_from_code(examples, command, tmp_path):
    needs = tmp_path / "needs.toml"
    (tmp_path / "cell.net").write_bytes((examples / "cell.net").read_bytes())
    needs.write_text(
        'version = 4\nnet = "cell.net"\n[requirements]\nflow = { from = "load", to = "gauge", paired = true, '
        'deadline = 40.5 }\nempty = { reachable = "pallets = 0" }\n'
    )
    answer = petrival.read(needs).assess(margins=True)
    assert answer.json == command("assess", needs, "--margins")
    asked = {
        "flow": {"from": "load", "to": "gauge", "paired": True, "deadline": 40.5},
        "empty": {"reachable": "pallets = 0"},
    }
    net = petrival.read("cell.net").require(asked)
    assert net.assess(margins=True) == answer
    assert net.is_met() is answer.met is False
    assert answer.requirements["flow"].run.firings[-1].date > 40
    assert "<failure" in answer.junit() and visit(answer, [])


def test_times_are_fractions_and_missing_or_open_ends_show():
    answer = petrival.example("scheduler").delay("tb", "t21")
    assert (answer.interval.min, answer.interval.max, answer.exact) == (Fraction(11), Fraction(36), True)
    assert type(answer.interval.max) is Fraction
    date = petrival.parse("tr t ]1/3,w[ p ->\npl p (1)").bounds()["t"].date
    assert date.interval == Interval(Fraction(1, 3), None, min_open=True)
    assert (date.interval.max, date.interval.min_open, date.guaranteed) == (None, True, False)


def test_margins_are_a_mapping():
    margins = petrival.example("ecu").margins()
    assert margins["log"].safe == -2 and list(margins)[0] == "log"
    assert list(margins.to_pandas()["name"]) == list(margins)


def test_nets_are_drawn_written_and_reported(tmp_path):
    net = petrival.example("cell")
    assert "gauge" in net._repr_svg_() and "gauge" in net.transitions and "pallets" in net.places
    for extension in ("net", "toml", "pnml"):
        net.write_net(tmp_path / f"cell.{extension}")
        assert petrival.read(tmp_path / f"cell.{extension}").bounds("gauge") == net.bounds("gauge")
    petrival.example("ecu").report(tmp_path / "ecu.html")
    assert "MISSED" in (tmp_path / "ecu.html").read_text()
    assert petrival.parse("tr t [T,T] p -> p\npl p (1)")._repr_svg_() is None
