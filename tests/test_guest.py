"""posepipe within another program."""

import os
import subprocess
import sys

import numba
from known import CAMERA_FILE, DATA, DEPTH_FILE

import posepipe.compute.jit  # noqa: F401

AFTER_MAIN = f"""
import atexit, threading

def detect():
    import posepipe
    depth = posepipe.load_depth({str(DEPTH_FILE)!r}, {str(CAMERA_FILE)!r})
    print(len(posepipe.Detector(posepipe.load_model({str(DATA / "rocket.ply")!r}, cache=False)).detect(depth)))

def later():
    threading.main_thread().join()
    detect()

atexit.register(detect)
threading.Thread(target=later).start()
"""


def test_it_detects_after_the_main_thread_has_returned_and_at_exit():
    environment = os.environ | {"NUMBA_NUM_THREADS": "3"}
    done = subprocess.run([sys.executable, "-c", AFTER_MAIN], capture_output=True, text=True, env=environment)
    assert (done.stdout, done.returncode) == ("3\n3\n", 0), done.stderr


def test_the_host_compiles_a_function_that_has_no_module(caplog):
    function = eval("lambda x: x + 1", {})
    assert function.__module__ is None
    assert numba.njit(function)(1) == 2 and not caplog.text
