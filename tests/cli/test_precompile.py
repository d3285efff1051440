import subprocess
import sys

from posepipe.cli import precompile

STARTS = """
import logging, numba, subprocess
from posepipe.cli.precompile import precompile_in_background
from posepipe.compute.jit import kernel
from posepipe.compute.threads import set_thread_count

class Told(subprocess.Popen):
    def __init__(self, command, **options):
        print(command[-1])
        super().__init__([command[0], "-c", "import time; time.sleep(600)"], **options)

def compile_one(function):
    function.__module__ = "posepipe"
    kernel(function)()

logging.disable()
set_thread_count(2)
numba.njit(lambda: 0)()  # Setting the compiler up may start programs of its own.
subprocess.Popen = Told
precompile_in_background()
numba.njit(lambda: 0)()
print("nothing yet")
compile_one(lambda: 1)
compile_one(lambda: 2)
"""


def test_the_second_process_runs_to_its_end():
    assert subprocess.run(precompile.COMMAND).returncode == 0


def test_it_starts_once_when_compiling_does_and_is_not_waited_for():
    done = subprocess.run([sys.executable, "-c", STARTS], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("nothing yet\nposepipe.runs.warmup\n", "")
