"""Users' models run in a process of their own, so that one that hangs or crashes costs a forecast and not the run."""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import IO, Any, NamedTuple, Protocol

from wardcast.data.history import Floats, History, Memo, Pool
from wardcast.errors import FitError, logger
from wardcast.forecasters.abilities import Forecaster
from wardcast.forecasters.guard import Unanswered, describe
from wardcast.runtime.parallel import exit_with_parent

_log = logger(__name__)
_LEAST_SECONDS_TO_LOAD = 120.0
_IDLE_SECONDS = 30.0
_SERVE = "from wardcast.engine.own_models.hosting import serve; serve()"


def cpu_seconds() -> float:
    """The CPU time of this thread and of the models that it has hosted."""
    return time.thread_time() + host.seconds


class Hosted(Protocol):
    """A model in a form that can be sent to its process, and opened there."""

    @property
    def name(self) -> str: ...

    @property
    def time_limit(self) -> float: ...

    def open(self) -> Forecaster: ...


class _Question(NamedTuple):
    histories: list[History]  # without their memo and pool, which the other side keeps
    call: Callable[..., Floats]  # takes the model, the history or histories, and the arguments
    many: bool
    arguments: tuple[Any, ...]
    forget: bool
    pooled: bool
    new_pool: Pool | None


class _LookBack(NamedTuple):
    """The model asks for an earlier version of a series. Its process holds no versions, and so no later ones."""

    name: str
    day: date
    until: date


class _Child:
    """One model's process."""

    def __init__(self) -> None:
        # -P keeps the working folder off the path, where a user's file could shadow a library.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is this process's to answer
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"},
        )
        self.memo: Memo | None = None
        self.pool: Pool | None = None
        self._dismissal: threading.Timer | None = None
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(self.process.stdout,), daemon=True).start()

    def exchange(self, message: object, time_limit: float, deadline: float | None = None) -> Any:
        assert self.process.stdin
        with suppress(OSError):  # a dead process is noticed by the listener
            _send(message, self.process.stdin)
        try:
            reply = self._replies.get(timeout=time_limit if deadline is None else max(deadline - time.monotonic(), 0))
        except queue.Empty:
            raise Unanswered(f"no answer within the time limit of {time_limit:g} s") from None
        if reply is None:
            raise Unanswered("the model's process died")
        return reply

    def rest(self) -> None:
        """Stop soon unless woken: a cluster's worker is never told that a job is over."""
        self._dismissal = threading.Timer(_IDLE_SECONDS, self.stop)
        self._dismissal.daemon = True
        self._dismissal.start()

    def wake(self) -> bool:
        """Whether it is still there."""
        if self._dismissal:
            self._dismissal.cancel()
            self._dismissal.join()
        return self.process.poll() is None

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()

    def _listen(self, replies: IO[bytes]) -> None:
        with replies, suppress(Exception):
            while True:
                self._replies.put(pickle.load(replies))
        self._replies.put(None)


class _Host(threading.local):
    """A thread's model processes. They outlast a batch, since starting one costs more than many forecasts."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._children: dict[Hosted, _Child] = {}
        self._reported: set[Hosted] = set()

    def ask(
        self, model: Hosted, call: Callable[..., Floats], shown: History | list[History], *arguments: Any
    ) -> Floats:
        histories = shown if isinstance(shown, list) else [shown]
        history = histories[0]
        try:
            if model not in self._children or not self._children[model].wake():
                self._children[model] = _Child()
                self._children[model].exchange(model, max(model.time_limit, _LEAST_SECONDS_TO_LOAD))
            child, pool = self._children[model], history.pool
            forget = history.memo is not child.memo
            new_pool = Pool(tuple(map(_bare, pool.histories)), pool.day) if pool and pool is not child.pool else None
            child.memo, child.pool = history.memo, pool
            question = _Question(
                list(map(_bare, histories)), call, histories is shown, arguments, forget, pool is not None, new_pool
            )
            deadline = time.monotonic() + model.time_limit * len(histories)
            answer = child.exchange(question, model.time_limit * len(histories))
            while isinstance(answer, _LookBack):
                answer = child.exchange(_looked_up(answer, histories), model.time_limit, deadline)
            reply, seconds = answer
        except BaseException as error:
            if model in self._children:
                self._children.pop(model).stop()
            if isinstance(error, Unanswered) and model not in self._reported:  # at once, since each costs seconds
                self._reported.add(model)
                _log.warning("%s: %s. The baseline stands in, and the run goes on.", model.name, error)
            raise
        child.rest()
        self.seconds += seconds
        if isinstance(reply, str):
            raise FitError(reply)
        return reply

    def stop_all(self) -> None:
        while self._children:
            self._children.popitem()[1].stop()


host = _Host()
_channels: list[IO[bytes]] = []  # in a model's process: the questions, and the replies
_one_at_a_time = threading.Lock()


def serve() -> None:
    """The model's side: open the model, then answer questions until the other side goes away."""
    exit_with_parent(int(sys.argv[1]))
    # The model may print or read: give it standard error and nothing, and keep the real channels apart.
    questions, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    _channels[:] = questions, replies
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    memo: Memo = {}
    pool, forecaster = None, None
    with suppress(EOFError, BrokenPipeError):
        try:
            forecaster = pickle.load(questions).open()
        except Exception as error:
            broken = f"cannot be loaded in a worker: {describe(error)}"
        _send("ready", replies)
        while True:
            question, start = pickle.load(questions), time.process_time()
            if question.forget:
                memo = {}
            if question.new_pool:
                sources = tuple(replace(source, memo=memo) for source in question.new_pool.sources)
                pool = Pool(sources, question.new_pool.day, memo)
            histories = [
                replace(each, memo=memo, pool=pool if question.pooled else None) for each in question.histories
            ]
            shown = histories if question.many else histories[0]
            try:
                reply = broken if forecaster is None else question.call(forecaster, shown, *question.arguments)
            except Exception as error:
                reply = describe(error)
            _send((reply, time.process_time() - start), replies)


def _bare(history: History) -> History:
    versions = history.versions
    restore = _Relay(history.name, history.origin)
    return replace(history, memo={}, pool=None).with_versions(versions and versions._replace(restore=restore))


@dataclass(frozen=True)
class _Relay:
    """In the model's process, this restores a version by asking the other side for it."""

    name: str
    origin: date

    def __call__(self, day: date, until: date) -> History | None:
        questions, replies = _channels
        with _one_at_a_time:
            _send(_LookBack(self.name, day, min(until, self.origin)), replies)
            return pickle.load(questions)[0]

    def __bool__(self) -> bool:
        return bool(_channels)  # the model may pass a history on to a third process, which cannot ask


def _looked_up(asked: _LookBack, histories: list[History]) -> list[History | None]:
    shown = (*histories, *(histories[0].pool.histories if histories[0].pool else ()))
    versions = next((each.versions for each in shown if each.name == asked.name), None)
    then = versions and versions.restore(asked.day, asked.until)
    return [_bare(then) if then else None]


def _send(message: object, channel: IO[bytes]) -> None:
    pickle.dump(message, channel, protocol=5)  # this protocol keeps arrays read-only
    channel.flush()
