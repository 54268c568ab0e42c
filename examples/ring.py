"""The program in ring.c as a model. Build it first: cc -O2 -o ring ring.c"""

import subprocess

import numpy as np

import dfi


def ring(program="./ring", drag=1e-5):
    def run(state, time, dt, steps, *, diabatic):
        buffer = np.array(state, dtype=float)  # h and u, as (2, cells)
        words = map(str, (program, buffer.shape[1], dt, steps, drag if diabatic else 0))
        with subprocess.Popen([*words], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            process.stdin.write(buffer.tobytes())
            process.stdin.close()
            while process.stdout.readinto(buffer) == buffer.nbytes:
                yield buffer

    return dfi.from_run(run)
