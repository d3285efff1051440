import subprocess
import sys

from numba import typeof

from posepipe import Config, stages
from posepipe.cli.late_kernels import blank_scene, blank_shape

STARTS = """
import numba, subprocess
from posepipe.cli.precompile import precompile_in_background
from posepipe.compute.threads import set_thread_count

class Told(subprocess.Popen):
    def __init__(self, command, **options):
        print(command[-1])
        super().__init__([command[0], "-c", "import time; time.sleep(600)"], **options)

subprocess.Popen = Told
set_thread_count(2)
precompile_in_background()
print("nothing yet")
numba.njit(lambda: 1)()
numba.njit(lambda: 2)()
"""


def test_the_blanks_have_the_types_of_real_scenes_and_parts(rocket, frame):
    assert typeof(blank_shape()) == typeof(rocket.shape)
    assert typeof(blank_scene()) == typeof(stages.prepare_scene(frame, Config().scene))


def test_the_second_process_runs_to_its_end():
    assert subprocess.run([sys.executable, "-m", "posepipe.cli.late_kernels"]).returncode == 0


def test_it_starts_once_when_compiling_does_and_is_not_waited_for():
    done = subprocess.run([sys.executable, "-c", STARTS], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("nothing yet\nposepipe.cli.late_kernels\n", "")
