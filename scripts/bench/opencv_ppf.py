"""OpenCV's ppf_match_3d with ICP, on the clouds of one .npz file; prints poses and seconds as JSON.

This runs under another Python, since the contrib and plain OpenCV wheels cannot share an environment.
"""

import json
import sys
import time

import cv2
import numpy as np

# Its best clusters repeat one another, so this many for each instance are refined.
SURPLUS = 3
# It clusters poses in absolute units, with thresholds meant for metres.
METRES = 1e-3


def in_metres(cloud: np.ndarray) -> np.ndarray:
    return (cloud * [METRES, METRES, METRES, 1, 1, 1]).astype(np.float32)


def main(path: str) -> None:
    clouds = np.load(path)
    model, scene = in_metres(clouds["model"]), in_metres(clouds["scene"])
    step, share = clouds["settings"].tolist()
    detector = cv2.ppf_match_3d_PPF3DDetector(step, step)
    detector.trainModel(model)
    # It samples relative to each cloud's own box, so the scene's step is rescaled to the model's.
    scene_step = step * np.linalg.norm(np.ptp(model[:, :3], axis=0)) / np.linalg.norm(np.ptp(scene[:, :3], axis=0))
    start = time.perf_counter()
    found = detector.match(scene, share, float(scene_step))[: SURPLUS * int(clouds["count"])]
    if found:
        _, found = cv2.ppf_match_3d_ICP(100).registerModelToScene(model, scene, found)
    seconds = time.perf_counter() - start
    poses = [np.array(result.pose) for result in found]
    for pose in poses:
        pose[:3, 3] /= METRES
    print(json.dumps({"seconds": seconds, "poses": np.array(poses).tolist()}))


if __name__ == "__main__":
    main(sys.argv[1])
