"""Errors, and work that is watched and stopped."""

import _thread
import threading
from pathlib import Path

import bifsweep
import pytest

PLAIN = bifsweep.Sweep({"x": "x*(1 - x) - h"}, sweep={"h": bifsweep.linear(0, 0.4, 5)})


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: bifsweep.Sweep({"x": "2x"}), ['x = "2x"', "^", "2*x"]),
        (lambda: bifsweep.Sweep(["x"]), ["equations=", "dict"]),
        (lambda: bifsweep.Sweep({"x": None}), ["equations['x']"]),
        (lambda: bifsweep.Sweep({"x": "a"}, sweep={"a": [float("nan")]}), ["sweep['a']", "nan"]),
        (lambda: bifsweep.Sweep({"x": "a"}, sweep={"a": []}), ["a = []"]),
        (lambda: bifsweep.Sweep({"x": "sin(t) - x"}).at(), ["parameters={'t': 0}"]),
        (lambda: bifsweep.Sweep.load("absent.toml"), ["absent.toml"]),
        (lambda: bifsweep.open("absent"), ["holds no run"]),
        (lambda: PLAIN.at(), ["parameters={'h': VALUE}"]),
        (lambda: PLAIN.at(hh=1), ["no parameter `hh`", "`h`"]),
        (lambda: PLAIN.run(solver="serch"), ["solver=", "search"]),
        (lambda: PLAIN.run(tables=["point"]), ["tables=", "points"]),
        (lambda: PLAIN.run(threads=0), ["threads="]),
        (lambda: PLAIN.run(shard=(0, 2)), ["out="]),
        (lambda: PLAIN.run().orbits, ["also=['orbits']"]),
        (lambda: PLAIN.run().plot(value="y"), ["`y`", "value="]),
        (lambda: PLAIN.run().plot().save("a.pdf"), [".svg or .png"]),
        (lambda: PLAIN.simulate(-1, parameters={"h": 0}, initial={"x": 1}), ["until="]),
    ],
)
def test_an_error_shows_the_place_and_names_keywords(attempt, words):
    with pytest.raises(bifsweep.InputError) as caught:
        attempt()
    text = str(caught.value)
    assert all(word in text for word in [*words, "help:"]), text
    assert "--" not in text.replace("-->", "")


def test_a_folder_that_cannot_be_written_is_an_os_error():
    Path("file").write_text("")
    with pytest.raises(OSError, match="cannot write"):
        PLAIN.run().plot().save("file/a.svg")


def test_a_run_that_cannot_fit_is_refused():
    huge = PLAIN.replace(sweep={"h": bifsweep.linear(0, 0.4, 10**10)})
    with pytest.raises(MemoryError, match="out="):
        huge.run()


@pytest.mark.parametrize("out", [None, "out"])
def test_work_frees_the_lock_shows_progress_and_stops(out, monkeypatch):
    """It would take hours. Another thread interrupts it once it has shown its progress."""
    has_shown = threading.Event()
    monkeypatch.setattr("bifsweep._display.Progress._show", lambda *_: has_shown.set())
    threading.Thread(target=lambda: has_shown.wait() and _thread.interrupt_main()).start()
    with pytest.raises(KeyboardInterrupt):
        bifsweep.example("bazykin").run(out, tables=["basins"])
    assert PLAIN.at(h=0.25)[0].state == {"x": 0.5}
