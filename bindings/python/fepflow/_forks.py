"""Keeps a fork from copying HDF5 in the middle of a call, with its lock held and its files open."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_changed = threading.Condition()
# The threads that are using HDF5, each as often as it has entered.
_users: list[int] = []


@contextmanager
def using_hdf5() -> Iterator[None]:
    """A fork from another thread waits until this is left."""
    with _changed:
        _users.append(threading.get_ident())
    try:
        yield
    finally:
        with _changed:
            _users.remove(threading.get_ident())
            _changed.notify_all()


def _wait_for_users() -> None:
    _changed.acquire()
    _changed.wait_for(lambda: set(_users) <= {threading.get_ident()})


os.register_at_fork(before=_wait_for_users, after_in_parent=_changed.release, after_in_child=_changed.release)
