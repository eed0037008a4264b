import pickle
from decimal import Decimal
from fractions import Fraction

import numpy
import pandas
import petrival
import pytest
from petrival import Chain, Flow, Interval, Resource, Step


def test_a_net_in_code_is_the_net_in_text():
    builder = petrival.NetBuilder(constants={"T": 0.1}).place("p", 2).place("stop")
    builder.transition("a", ("T", 0.3), {"p": 2}, "q", inhibit="stop").transition("b", (1, None), ["q"], {"p": 2})
    built = builder.tie("a", "b").build()
    text = petrival.parse("tr a [1/10,3/10] p*2 stop?-1 -> q\ntr b [1,w[ q -> p*2\npl p (2)")
    assert [row["date_min"] for row in built.bounds().rows()] == [Fraction(1, 10), Fraction(11, 10)]
    assert built.bounds()["a"].date.interval == text.bounds()["a"].date.interval
    assert built.set(T=0.25).bounds()["a"].date.interval == Interval("1/4", "3/10")
    assert "ties" in built.to_text() and built.constants == ["T"]
    with pytest.raises(petrival.InputError, match="twice"):
        builder.place("p")


def test_a_system_in_code_is_the_system_in_its_file():
    built = petrival.build_system(
        {"lathe": Resource(setup=(4, 5)), "mill": Resource(buffer=1), "robot": Resource()},
        {
            "gear": Flow(
                [
                    Step((10, 12), "lathe", name="turn"),
                    Step((2, 3), "mill", name="load", with_="robot", keep=True),
                    Step("[30,34]", "mill", name="cut"),
                ],
                pallets="gears",
                takt=80.0,
            ),
            "shaft": Flow(
                [
                    Step(Interval(2, 3), "lathe", name="load", with_="robot", keep=True),
                    Step((18, 20), "lathe", name="turn"),
                    Step(8, name="conveyor"),
                ],
                pallets=numpy.int64(1),
                deadline=Decimal(60),
            ),
        },
        constants={"gears": 1},
        unit="s",
    )
    assert built.assess() == petrival.example("shop").assess()
    copy = pickle.loads(pickle.dumps(built.set(gears=2)))
    assert isinstance(copy, petrival.System) and copy.is_met() is False and built.is_met() is True


def test_a_chain_in_code():
    flows = {name: Flow(Step(1, "cpu"), period=10, offset=0, let=10) for name in ("a", "b")}
    answer = petrival.build_system({"cpu": Resource()}, flows, {"ab": Chain(["a", "b"], max_age=20)}).assess()
    assert answer.chains["ab"].age.interval == Interval(20, 20) and answer.met


@pytest.mark.parametrize("kind", ["float64", "float32", "nullable", "index", "dicts"])
def test_a_table_gives_the_answers_of_its_csv(kind, examples):
    frame = pandas.read_csv("ecu.csv", comment="#")
    tables = {
        "float64": frame,
        "float32": frame.astype({"bcet (ms)": "float32", "wcet (ms)": "float32"}),
        "nullable": frame.convert_dtypes(),
        "index": frame.set_index("task"),
        "dicts": frame.to_dict("records"),
    }
    assert petrival.from_rows(tables[kind]).assess() == petrival.read("ecu.csv").assess()


def test_interval_arithmetic():
    x = Interval(10, 33)
    y = Interval.parse("[4,15]")
    assert x.dependent_minus(y) == Interval(6, 18) and x.dependent_minus(y) + y == x
    assert x - y == Interval(-5, 29) and 2 * y == Interval(8, 30) and 1 - y == Interval(-14, -3)
    assert Interval(0.1, 0.2) + 0.2 == Interval(Fraction(3, 10), Fraction(2, 5))
    assert y.later((5, None)) == Interval(5, float("inf")) and y.hull(x).encloses(y)
    assert y.intersection("]15,20]") is None and 15 in y and 15 not in Interval(4, 15, max_open=True)
    assert eval(repr(x)) == pickle.loads(pickle.dumps(x)) == x
    with pytest.raises(petrival.InputError, match="no interval added"):
        Interval(3, 4).dependent_minus((0, 5))
    for ends in [(2, 1), (float("nan"), 1)]:
        with pytest.raises(petrival.InputError):
            Interval(*ends)
