"""The progress bar, on a screen and in a pipe."""

import pytest

from greensource.cli import terminal


@pytest.mark.parametrize("is_screen", [True, False])
def test_only_a_screen_is_told_of_planning_before_any_simulation(is_screen, monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_COMPATIBLE", "1" if is_screen else "0")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    if is_screen:
        monkeypatch.setenv("FORCE_COLOR", "1")
    with terminal.computing():
        assert ("Planning" in capsys.readouterr().err) == is_screen
