# posepipe run configs/two_finger.yaml
# Written by scripts/make_grippers.py.
format: 1

frames: ../data/sample/depth.png
camera: ../data/sample/camera.yaml
out: ../out/two_finger
verification: {order: pick}

gripper:
  mesh: ../data/grippers/two_finger.ply
  approach: 100
  max_tilt: 45

parts:
  - mesh: ../data/bunny.ply
    grasps:
      - {name: bunny_1, model_from_gripper: {t: [-3.2, -1.5, 0.7], xyzw: [0.3829, -0.6041, 0.3247, 0.6189]}}
      - {name: bunny_2, model_from_gripper: {t: [-3.2, -1.5, 0.7], xyzw: [-0.6189, -0.3247, -0.6041, 0.3829]}}
      - {name: bunny_3, model_from_gripper: {t: [19.6, -33.4, 1.2], xyzw: [-0.6892, 0.1715, 0.6765, 0.1947]}}
      - {name: bunny_4, model_from_gripper: {t: [-30.8, 17.6, 16.1], xyzw: [0.9285, 0.1916, 0.2503, 0.1963]}}
      - {name: bunny_5, model_from_gripper: {t: [-27.5, 27.6, 7.7], xyzw: [-0.0059, -0.1235, 0.0474, 0.9912]}}
      - {name: bunny_6, model_from_gripper: {t: [-10.8, -34.6, -0.6], xyzw: [0.1925, 0.5716, -0.1747, 0.7783]}}
      - {name: bunny_7, model_from_gripper: {t: [30.7, -24.5, 0.5], xyzw: [-0.8924, -0.357, -0.0042, 0.2759]}}
      - {name: bunny_8, model_from_gripper: {t: [7.5, -16.4, -17.6], xyzw: [0.0989, 0.2773, 0.7205, 0.6278]}}
      - {name: bunny_9, model_from_gripper: {t: [-13.7, 35.6, -3.9], xyzw: [-0.2123, -0.7403, 0.2725, 0.5767]}}
      - {name: bunny_10, model_from_gripper: {t: [-13.7, 35.6, -3.9], xyzw: [0.5767, 0.2725, 0.7403, 0.2123]}}
      - {name: bunny_11, model_from_gripper: {t: [-25.4, 17.6, 3.5], xyzw: [0.4453, -0.0889, 0.2634, 0.8511]}}
      - {name: bunny_12, model_from_gripper: {t: [-25.8, 25.9, 3.3], xyzw: [0.7307, -0.2079, 0.4629, 0.4567]}}
      - {name: bunny_13, model_from_gripper: {t: [-30.8, 17.6, 16.1], xyzw: [-0.7954, -0.3125, -0.0415, 0.5177]}}
      - {name: bunny_14, model_from_gripper: {t: [7.5, -16.4, -17.6], xyzw: [-0.374, -0.3134, 0.7056, 0.5138]}}
      - {name: bunny_15, model_from_gripper: {t: [-24.9, 30.1, 0.8], xyzw: [-0.0708, 0.9438, 0.2494, 0.205]}}
      - {name: bunny_16, model_from_gripper: {t: [-15.3, -0.8, -1.0], xyzw: [0.4704, -0.8642, 0.0854, 0.1569]}}
      - {name: bunny_17, model_from_gripper: {t: [6.9, -30.6, 1.2], xyzw: [0.039, 0.7968, 0.0295, 0.6023]}}
      - {name: bunny_18, model_from_gripper: {t: [30.7, -24.5, 0.5], xyzw: [-0.2073, -0.1821, 0.3071, 0.9108]}}
      - {name: bunny_19, model_from_gripper: {t: [17.7, -24.3, 4.0], xyzw: [-0.5684, -0.5556, -0.4242, 0.4339]}}
      - {name: bunny_20, model_from_gripper: {t: [-27.2, 22.3, 7.6], xyzw: [0.02, 0.8114, 0.3027, 0.4997]}}
      - {name: bunny_21, model_from_gripper: {t: [-13.6, -5.8, 1.4], xyzw: [-0.5919, 0.3317, 0.6321, 0.3744]}}
      - {name: bunny_22, model_from_gripper: {t: [-9.7, -0.8, -0.3], xyzw: [0.0709, -0.3492, 0.4965, 0.7915]}}
      - {name: bunny_23, model_from_gripper: {t: [5.9, 0.8, 0.8], xyzw: [0.8251, 0.2719, -0.4782, 0.1289]}}
      - {name: bunny_24, model_from_gripper: {t: [-10.8, -34.6, -0.6], xyzw: [-0.2225, 0.5824, 0.1345, 0.7702]}}
      - {name: bunny_25, model_from_gripper: {t: [17.7, -24.3, 4.0], xyzw: [0.0916, -0.6452, 0.2691, 0.7092]}}
      - {name: bunny_26, model_from_gripper: {t: [21.5, -3.9, -2.4], xyzw: [-0.6911, 0.4674, 0.5073, 0.2159]}}
      - {name: bunny_27, model_from_gripper: {t: [-17.6, -2.4, 2.3], xyzw: [-0.0553, 0.7891, -0.3234, 0.5193]}}
      - {name: bunny_28, model_from_gripper: {t: [-5.8, 2.7, 1.9], xyzw: [0.5242, 0.5623, -0.4678, 0.4361]}}
      - {name: bunny_29, model_from_gripper: {t: [-19.0, 0.8, 2.5], xyzw: [-0.4425, 0.449, 0.5529, 0.5449]}}
      - {name: bunny_30, model_from_gripper: {t: [21.3, -17.4, -12.1], xyzw: [0.3672, -0.6021, -0.363, 0.609]}}
      - {name: bunny_31, model_from_gripper: {t: [-27.5, 21.3, 4.1], xyzw: [-0.0812, -0.3726, 0.1968, 0.9033]}}
      - {name: bunny_32, model_from_gripper: {t: [21.3, -17.4, -12.1], xyzw: [-0.171, -0.1691, -0.6824, 0.6903]}}
      - {name: bunny_33, model_from_gripper: {t: [-16.7, 2.1, 2.9], xyzw: [-0.3992, 0.1461, -0.8416, 0.3332]}}
      - {name: bunny_34, model_from_gripper: {t: [30.7, -24.5, 0.5], xyzw: [-0.436, -0.2554, 0.2495, 0.8261]}}
      - {name: bunny_35, model_from_gripper: {t: [30.7, -24.5, 0.5], xyzw: [-0.9334, -0.3437, -0.0964, 0.0355]}}
      - {name: bunny_36, model_from_gripper: {t: [-13.7, 35.6, -3.9], xyzw: [-0.0558, -0.6445, 0.4548, 0.612]}}
      - {name: bunny_37, model_from_gripper: {t: [-10.8, -34.6, -0.6], xyzw: [-0.0155, 0.5974, -0.0208, 0.8015]}}
      - {name: bunny_38, model_from_gripper: {t: [-25.8, 25.9, 3.3], xyzw: [0.8611, 0.0514, 0.5049, 0.0301]}}
      - {name: bunny_39, model_from_gripper: {t: [-26.5, 20.0, 7.5], xyzw: [-0.1483, 0.5086, 0.2401, 0.8135]}}
      - {name: bunny_40, model_from_gripper: {t: [-13.7, 35.6, -3.9], xyzw: [0.3933, -0.1341, 0.7774, 0.4722]}}
  - mesh: ../data/rocket.ply
    grasps:
      - {name: rocket_1, model_from_gripper: {t: [0.0, 0.1, 43.1], xyzw: [0.1371, 0.6937, 0.6934, 0.1385]}}
      - {name: rocket_2, model_from_gripper: {t: [-0.1, 0.0, 77.4], xyzw: [-0.7662, -0.6426, -0.0003, 0.0003]}}
      - {name: rocket_3, model_from_gripper: {t: [-0.3, 0.5, 45.9], xyzw: [-0.0001, 0.0005, 0.2207, 0.9753]}}
      - {name: rocket_4, model_from_gripper: {t: [-0.1, 0.1, 77.3], xyzw: [0.1725, -0.4693, -0.8132, 0.298]}}
      - {name: rocket_5, model_from_gripper: {t: [-0.2, -0.6, 51.2], xyzw: [0.852, -0.1551, -0.0901, 0.4918]}}
      - {name: rocket_6, model_from_gripper: {t: [0.6, -0.1, 76.1], xyzw: [-0.4349, 0.5576, -0.5591, 0.4329]}}
      - {name: rocket_7, model_from_gripper: {t: [-0.1, 0.0, 77.4], xyzw: [-0.6634, -0.5567, 0.321, 0.3833]}}
      - {name: rocket_8, model_from_gripper: {t: [-0.1, -0.1, 65.9], xyzw: [0.4221, -0.268, -0.4654, 0.7304]}}
      - {name: rocket_9, model_from_gripper: {t: [-0.7, 0.3, 56.0], xyzw: [0.362, -0.6074, -0.6, 0.3741]}}
      - {name: rocket_10, model_from_gripper: {t: [0.0, -0.3, 61.1], xyzw: [-0.0213, -0.8659, -0.4997, 0.0066]}}
      - {name: rocket_11, model_from_gripper: {t: [0.2, 0.1, 45.3], xyzw: [0.2267, 0.9388, 0.247, 0.0793]}}
      - {name: rocket_12, model_from_gripper: {t: [-0.1, 0.0, 77.4], xyzw: [-0.3828, -0.3216, 0.5564, 0.6637]}}
      - {name: rocket_13, model_from_gripper: {t: [0.1, 0.1, 69.7], xyzw: [-0.273, -0.9265, 0.2485, 0.0724]}}
      - {name: rocket_14, model_from_gripper: {t: [-1.6, 4.0, 38.6], xyzw: [0.315, 0.1126, 0.8496, 0.4078]}}
      - {name: rocket_15, model_from_gripper: {t: [-0.1, 0.1, 77.3], xyzw: [0.2438, -0.6638, -0.664, 0.2432]}}
      - {name: rocket_16, model_from_gripper: {t: [-0.1, -0.1, 40.0], xyzw: [-0.5938, -0.6303, 0.3761, 0.3296]}}
  - mesh: ../data/candlestick.ply
    grasps:
      - {name: candlestick_1, model_from_gripper: {t: [-0.1, 0.0, 53.4], xyzw: [0.5821, -0.4014, -0.4022, 0.5816]}}
      - {name: candlestick_2, model_from_gripper: {t: [0.8, -0.1, 99.1], xyzw: [0.6507, -0.7593, 0.0002, 0.0003]}}
      - {name: candlestick_3, model_from_gripper: {t: [-0.3, -0.3, 99.8], xyzw: [0.2363, -0.1058, -0.4134, 0.873]}}
      - {name: candlestick_4, model_from_gripper: {t: [-8.4, -3.5, 9.5], xyzw: [0.9198, 0.1104, 0.2462, 0.2848]}}
      - {name: candlestick_5, model_from_gripper: {t: [-9.9, -3.1, 11.8], xyzw: [0.1605, 0.4516, -0.8464, 0.232]}}
      - {name: candlestick_6, model_from_gripper: {t: [0.2, 0.4, 98.4], xyzw: [0.8301, -0.2467, -0.1365, 0.481]}}
