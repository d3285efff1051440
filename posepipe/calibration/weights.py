"""What each frame's distance counts for, given that the robot's poses are a little off too.

A slight turn of the flange moves a far part sideways, and hardly along the way to it. Weighting for that matters on
the wrist, where the part is far from the flange.
"""

from itertools import product

import numpy as np

from posepipe.calibration.chain import SCALE, Observations, Solution, gaps_of, jacobian_of, redundancy
from posepipe.space.rotations import CROSS

# The robot's turn, at the part, and its shift are tried at these times the noise of a pose.
RATIOS = (0.0, 0.5, 1.0, 2.0, 4.0)


def weighted(seen: Observations, solution: Solution, flanges: np.ndarray) -> Observations:
    """By restricted maximum likelihood. `flanges`, (n, 3) or (3,), are in the camera's frame."""
    gaps, jacobian = gaps_of(seen, solution), jacobian_of(seen, solution)[..., :SCALE]
    by_turn, by_shift = _robot_covariances(seen, solution, flanges)

    def unlikeliness(weights: np.ndarray) -> float:
        columns, values = np.concatenate(weights @ jacobian), np.ravel(weights @ gaps[..., None])
        change, _, _, strengths = np.linalg.lstsq(columns, values)
        misfit = redundancy(seen) * np.log(np.linalg.norm(values - columns @ change) + 1e-300)
        return float(misfit - np.linalg.slogdet(weights)[1].sum() + np.log(strengths + 1e-300).sum())

    own = np.eye(seen.space.size)
    covariances = (own + turn**2 * by_turn + shift**2 * by_shift for turn, shift in product(RATIOS, repeat=2))
    return seen._replace(weights=min((np.linalg.inv(np.linalg.cholesky(one)) for one in covariances), key=unlikeliness))


def _robot_covariances(seen: Observations, solution: Solution, flanges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the representatives (n, size, size), for a turn that moves the part by about 1, and for a shift of 1."""
    representatives, count = seen.space.representative(solution.predicted(seen)), len(seen.camera_from_model)
    axes, arms = (
        representatives[:, :-3].reshape(count, 1, 3, seen.space.basis.shape[1]),
        representatives[:, -3:] - flanges,
    )
    about_each_axis = CROSS.reshape(3, 3, 3)
    moves = [
        (about_each_axis @ columns).reshape(count, 3, columns[0].size) for columns in (axes, arms[:, None, :, None])
    ]
    turns = np.concatenate(moves, axis=2)
    by_turn, shifts = turns.transpose(0, 2, 1) @ turns, np.eye(seen.space.size)[-3:]
    return by_turn / (np.trace(by_turn, axis1=1, axis2=2).mean() / 2 + 1e-300), shifts.T @ shifts
