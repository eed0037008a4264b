"""Errors, warnings, limits and interruptions."""

import doctest
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import petrival
import pytest

SLIP = "tr t [1,2] p ->"


def test_an_error_has_its_file_line_and_cause(tmp_path):
    path = tmp_path / "bad.net"
    path.write_text("pl p (1)\ntr t [4,1] p ->\n")
    with pytest.raises(petrival.InputError) as caught:
        petrival.read(path)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (error.file, error.line) == (str(path), 2) and "empty" in error.cause
        assert str(error).startswith(f"{path}:2:") and isinstance(error, ValueError)


@pytest.mark.parametrize(
    ("ask", "kind", "words"),
    [
        (lambda net: net.delay("tb", "t12"), petrival.InputError, "t12"),
        (lambda net: net.delay("tb", []), petrival.InputError, "needs a transition"),
        (lambda net: net.bounds(method="clases"), petrival.InputError, "classes"),
        (lambda net: net.bounds(firing=-1), petrival.InputError, "-1"),
        (lambda net: net.bounds(timeout=-1), petrival.InputError, "timeout"),
        (lambda net: net.reduce(cycle=0), petrival.InputError, "1"),
        (lambda net: net.assess(), petrival.InputError, "not a system"),
        (lambda net: net.require({"a": {"date": "tb", "dedline": 3}}), petrival.InputError, "deadline"),
        (lambda net: net.bounds(method="polyhedra"), petrival.UnsupportedError, "stopwatches"),
        (lambda net: net.bounds(timeuot=1), TypeError, "timeuot"),
        (lambda net: net.delay("tb", "t21", stay="p1"), TypeError, "stay"),
    ],
)
def test_a_wrong_question_is_refused(ask, kind, words):
    with pytest.raises(kind, match=words):
        ask(petrival.example("scheduler"))


def test_warnings_point_at_the_line_that_asked():
    with pytest.warns(petrival.ModellingWarning, match=r"\[no-token\]") as caught:
        answer = petrival.parse(SLIP).bounds()
    assert caught[0].filename == __file__ and answer.warnings[0].kind == "no-token"
    with pytest.warns(petrival.ReadWarning, match="least time"):
        petrival.from_rows([{"task": "a", "cpu": "c", "policy": "preemptive", "wcet": 1, "period": 5}])


@pytest.mark.parametrize(
    ("limits", "stop"),
    [
        ({"timeout": 0.2}, "timeout"),
        ({"max_classes": 100}, "states"),
        ({"max_memory": 1}, "memory"),
        ({"max_total_memory": 20}, "total_memory"),
    ],
)
def test_a_limit_gives_a_partial_answer_and_the_interpreter_goes_on(crowded, limits, stop):
    answer = crowded.classes(**limits)
    assert (answer.complete, answer.stopped) == (False, stop)
    assert petrival.example("scheduler").classes().complete


def test_other_threads_run_during_a_question_and_progress_can_cancel_it(crowded):
    has_begun = threading.Event()
    has_run = threading.Event()
    other = threading.Thread(target=lambda: has_begun.wait() and has_run.set())
    other.start()

    def progress(news):
        has_begun.set()
        if news.states and has_run.is_set():
            raise StopIteration(news.states)

    with pytest.raises(StopIteration):
        crowded.classes(progress=progress)
    other.join()


@pytest.mark.parametrize("question", ["net.classes({})", "net.sweep({{'machines': [2, 3]}}, lambda n: n.classes({}))"])
def test_ctrl_c_ends_a_question(crowded, question):
    # Without the interrupt this search would go on for minutes.
    ask = question.format("max_classes=10**9, progress=lambda _: print(flush=True)")
    # A process that was started in the background inherits that it ignores Ctrl-C.
    code = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
    code += f"import petrival\nnet = petrival.parse({crowded.to_text()!r})\n{ask}"
    child = subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    child.stdout.readline()
    child.send_signal(signal.SIGINT)
    try:
        assert child.communicate(timeout=30)[1].rstrip().endswith("KeyboardInterrupt")
    finally:
        child.kill()


def test_the_stubs_agree_with_the_module(tmp_path):
    checked = subprocess.run([sys.executable, "-m", "mypy.stubtest", "petrival._native"], cwd=tmp_path, check=False)
    assert checked.returncode == 0
    assert (Path(petrival.__file__).parent / "py.typed").exists()


def test_pandas_is_only_imported_when_it_is_used(tmp_path):
    code = "import sys, petrival; petrival.example('ecu').assess().rows(); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=False).returncode == 0


def test_the_manual_shows_what_python_prints(examples):
    manual = (examples.parent / "docs/python.md").read_text().replace("```", "\n")
    test = doctest.DocTestParser().get_doctest(manual, {}, "python.md", None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
    assert result.failed == 0 and result.attempted > 10


def test_the_notebook_runs(examples):
    import nbclient
    import nbformat

    notebook = nbformat.read(examples.parent / "docs/tasks.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=120).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/svg+xml" in output.get("data", {}) for output in outputs) >= 2
