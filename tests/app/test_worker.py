import os
import threading
import time
from concurrent.futures import CancelledError
from contextlib import closing

import pytest

from greensource import GreensourceError
from greensource.app import worker
from greensource.app.worker import Job, Worker


def test_a_worker_recovers_from_an_error_a_death_and_a_job_that_nobody_wants(monkeypatch):
    monkeypatch.setattr(worker, "_SECONDS_OF_GRACE", 0)
    endless = Job(lambda _, progress: (progress(1, 4), time.sleep(600)), ())

    def abandon_once_begun():
        while endless.share_done != 0.25:
            time.sleep(0.01)
        endless.abandoned.set()

    with closing(Worker(6, warm_up=Job(lambda *_: None, ()))) as slow:
        with pytest.raises(GreensourceError, match="ZeroDivisionError"):
            slow.do(Job(lambda subject, _: subject / 0, ()))
        with pytest.raises(GreensourceError, match="died"):
            slow.do(Job(lambda *_: os._exit(1), ()))
        threading.Thread(target=abandon_once_begun, daemon=True).start()
        with pytest.raises(CancelledError):
            slow.do(endless)
        assert slow.do(Job(lambda subject, _, factor: subject * factor, (7,))) == 42
