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
      - {name: bunny_1, model_from_gripper: {t: [-3.2, -1.5, 0.7], xyzw: [-0.4987, -0.47, -0.4995, 0.53]}}
      - {name: bunny_2, model_from_gripper: {t: [-3.0, 0.3, 1.1], xyzw: [0.5216, 0.5498, -0.4733, 0.449]}}
      - {name: bunny_3, model_from_gripper: {t: [20.1, -7.0, 4.6], xyzw: [0.1972, -0.1677, -0.6108, 0.7483]}}
      - {name: bunny_4, model_from_gripper: {t: [19.6, -33.4, 1.2], xyzw: [0.0097, 0.6979, 0.0094, 0.7161]}}
      - {name: bunny_5, model_from_gripper: {t: [27.7, -14.1, 7.4], xyzw: [0.7775, -0.4167, -0.4278, 0.1974]}}
      - {name: bunny_6, model_from_gripper: {t: [-30.8, 17.6, 16.1], xyzw: [-0.9477, -0.2498, -0.1922, 0.0507]}}
      - {name: bunny_7, model_from_gripper: {t: [-13.7, 35.6, -3.9], xyzw: [0.3933, -0.1341, 0.7774, 0.4722]}}
      - {name: bunny_8, model_from_gripper: {t: [-15.8, 0.6, 1.8], xyzw: [-0.3168, -0.0932, -0.8399, 0.4308]}}
      - {name: bunny_9, model_from_gripper: {t: [-13.7, 35.6, -3.9], xyzw: [-0.0558, -0.6445, 0.4548, 0.612]}}
      - {name: bunny_10, model_from_gripper: {t: [21.3, -17.4, -12.1], xyzw: [0.6903, -0.6824, 0.1691, 0.171]}}
      - {name: bunny_11, model_from_gripper: {t: [6.9, -30.6, 1.2], xyzw: [-0.5717, 0.1777, 0.7773, 0.1936]}}
      - {name: bunny_12, model_from_gripper: {t: [-25.8, 25.9, 3.3], xyzw: [0.824, -0.081, 0.501, 0.252]}}
      - {name: bunny_13, model_from_gripper: {t: [-13.7, 35.6, -3.9], xyzw: [0.612, 0.4548, 0.6445, 0.0558]}}
      - {name: bunny_14, model_from_gripper: {t: [30.7, -24.5, 0.5], xyzw: [-0.8924, -0.357, -0.0042, 0.2759]}}
      - {name: bunny_15, model_from_gripper: {t: [18.4, -10.4, -2.2], xyzw: [0.3278, -0.3793, 0.3998, 0.7674]}}
      - {name: bunny_16, model_from_gripper: {t: [30.8, -13.0, 7.6], xyzw: [-0.6917, 0.5533, 0.0366, 0.4627]}}
      - {name: bunny_17, model_from_gripper: {t: [11.6, -3.6, -4.1], xyzw: [-0.5509, -0.6104, -0.1606, 0.546]}}
      - {name: bunny_18, model_from_gripper: {t: [-27.5, 21.3, 4.1], xyzw: [-0.8228, -0.3567, -0.2243, 0.3813]}}
      - {name: bunny_19, model_from_gripper: {t: [19.8, -10.1, 4.6], xyzw: [0.778, 0.3775, -0.4284, 0.262]}}
      - {name: bunny_20, model_from_gripper: {t: [19.6, -33.4, 1.2], xyzw: [0.6942, 0.1897, -0.6717, 0.176]}}
      - {name: bunny_21, model_from_gripper: {t: [30.3, -24.4, 1.9], xyzw: [-0.0797, -0.0274, -0.9425, 0.3235]}}
      - {name: bunny_22, model_from_gripper: {t: [24.2, -13.6, -0.2], xyzw: [-0.5325, -0.1993, -0.6549, 0.4978]}}
      - {name: bunny_23, model_from_gripper: {t: [-24.9, 30.0, 0.8], xyzw: [0.2029, 0.2478, -0.9441, 0.0779]}}
      - {name: bunny_24, model_from_gripper: {t: [22.8, -0.6, 1.6], xyzw: [-0.3255, -0.317, -0.4126, 0.7895]}}
      - {name: bunny_25, model_from_gripper: {t: [-27.5, 27.6, 7.7], xyzw: [0.9559, 0.0139, 0.1315, 0.2622]}}
      - {name: bunny_26, model_from_gripper: {t: [-10.8, -34.6, -0.6], xyzw: [0.1925, 0.5716, -0.1747, 0.7783]}}
      - {name: bunny_27, model_from_gripper: {t: [-11.1, -0.6, -0.2], xyzw: [0.7907, 0.3854, 0.4531, 0.1449]}}
      - {name: bunny_28, model_from_gripper: {t: [13.6, 3.1, -4.5], xyzw: [-0.1355, -0.683, 0.1311, 0.7057]}}
      - {name: bunny_29, model_from_gripper: {t: [-30.8, 17.6, 16.1], xyzw: [0.7059, 0.0408, 0.3126, 0.6343]}}
      - {name: bunny_30, model_from_gripper: {t: [-23.8, 16.6, 8.4], xyzw: [0.0143, 0.6056, 0.0188, 0.7954]}}
      - {name: bunny_31, model_from_gripper: {t: [19.6, -7.5, 1.9], xyzw: [0.6533, 0.7073, 0.1214, 0.2412]}}
      - {name: bunny_32, model_from_gripper: {t: [-10.8, -34.6, -0.6], xyzw: [-0.2225, 0.5824, 0.1345, 0.7702]}}
      - {name: bunny_33, model_from_gripper: {t: [22.3, -0.7, 10.3], xyzw: [0.6322, 0.5246, -0.1071, 0.56]}}
      - {name: bunny_34, model_from_gripper: {t: [-26.6, 18.9, 7.7], xyzw: [-0.3974, 0.2751, 0.3226, 0.8138]}}
      - {name: bunny_35, model_from_gripper: {t: [-18.8, 0.2, 0.1], xyzw: [0.4566, -0.1226, -0.8017, 0.3657]}}
      - {name: bunny_36, model_from_gripper: {t: [-20.6, -7.7, 2.8], xyzw: [-0.6987, -0.1902, -0.5063, 0.4683]}}
      - {name: bunny_37, model_from_gripper: {t: [-10.8, -34.6, -0.6], xyzw: [-0.7783, 0.1747, 0.5716, 0.1925]}}
      - {name: bunny_38, model_from_gripper: {t: [7.5, -16.4, -17.6], xyzw: [-0.6278, -0.7205, 0.2773, 0.0989]}}
      - {name: bunny_39, model_from_gripper: {t: [17.1, -6.1, 3.3], xyzw: [-0.6502, 0.7592, 0.0182, 0.0213]}}
      - {name: bunny_40, model_from_gripper: {t: [19.6, -22.1, 5.7], xyzw: [-0.653, 0.5333, 0.3401, 0.4165]}}
      - {name: bunny_41, model_from_gripper: {t: [-5.8, 2.7, 1.9], xyzw: [-0.5569, 0.3063, 0.6642, 0.3935]}}
      - {name: bunny_42, model_from_gripper: {t: [8.4, -2.7, 4.6], xyzw: [0.4658, -0.5204, 0.1969, 0.688]}}
      - {name: bunny_43, model_from_gripper: {t: [21.6, -17.1, 1.8], xyzw: [-0.7326, -0.2602, -0.6219, 0.0938]}}
      - {name: bunny_44, model_from_gripper: {t: [-9.6, -2.0, 1.5], xyzw: [0.2957, -0.7823, 0.0224, 0.5478]}}
      - {name: bunny_45, model_from_gripper: {t: [21.3, -17.4, -12.1], xyzw: [0.0135, -0.3399, -0.6154, 0.711]}}
      - {name: bunny_46, model_from_gripper: {t: [-24.9, 30.0, 0.8], xyzw: [0.1759, 0.4837, -0.8478, 0.1278]}}
      - {name: bunny_47, model_from_gripper: {t: [-25.5, 20.8, 8.6], xyzw: [-0.2021, 0.5176, 0.164, 0.8151]}}
      - {name: bunny_48, model_from_gripper: {t: [-24.9, 30.0, 0.8], xyzw: [0.0884, 0.8428, -0.4924, 0.1986]}}
      - {name: bunny_49, model_from_gripper: {t: [22.3, -0.7, 10.3], xyzw: [0.7556, 0.479, -0.2392, 0.3773]}}
      - {name: bunny_50, model_from_gripper: {t: [18.3, -20.8, -1.6], xyzw: [0.1793, -0.4446, 0.2077, 0.8526]}}
      - {name: bunny_51, model_from_gripper: {t: [15.7, -16.5, 20.8], xyzw: [0.7159, -0.6478, -0.214, 0.1485]}}
      - {name: bunny_52, model_from_gripper: {t: [-30.8, 17.6, 16.1], xyzw: [0.5177, -0.0415, 0.3125, 0.7954]}}
      - {name: bunny_53, model_from_gripper: {t: [19.5, -12.5, 5.8], xyzw: [-0.2713, -0.858, -0.1429, 0.4121]}}
      - {name: bunny_54, model_from_gripper: {t: [21.3, -17.4, -12.1], xyzw: [-0.4932, 0.1948, -0.6755, 0.5123]}}
      - {name: bunny_55, model_from_gripper: {t: [30.7, -24.5, 0.5], xyzw: [-0.6349, -0.3112, 0.1749, 0.6851]}}
      - {name: bunny_56, model_from_gripper: {t: [-13.7, 35.6, -3.9], xyzw: [-0.2123, -0.7403, 0.2725, 0.5767]}}
      - {name: bunny_57, model_from_gripper: {t: [-11.1, -0.6, -0.2], xyzw: [0.7262, 0.255, 0.5374, 0.3446]}}
      - {name: bunny_58, model_from_gripper: {t: [16.9, 5.9, 2.3], xyzw: [0.4422, 0.4859, -0.2357, 0.7161]}}
      - {name: bunny_59, model_from_gripper: {t: [-11.6, -7.8, 5.7], xyzw: [-0.3273, 0.8605, 0.1129, 0.3738]}}
      - {name: bunny_60, model_from_gripper: {t: [19.5, -7.4, 1.6], xyzw: [0.2958, -0.4123, -0.607, 0.6116]}}
  - mesh: ../data/rocket.ply
    grasps:
      - {name: rocket_1, model_from_gripper: {t: [0.0, 0.1, 43.1], xyzw: [0.1371, 0.6937, 0.6934, 0.1385]}}
      - {name: rocket_2, model_from_gripper: {t: [-0.1, 0.0, 77.4], xyzw: [-0.7662, -0.6426, -0.0003, 0.0003]}}
      - {name: rocket_3, model_from_gripper: {t: [-0.3, 0.5, 45.9], xyzw: [-0.0001, 0.0005, 0.2207, 0.9753]}}
      - {name: rocket_4, model_from_gripper: {t: [0.4, 0.1, 40.8], xyzw: [-0.6338, 0.5901, -0.3292, 0.3764]}}
      - {name: rocket_5, model_from_gripper: {t: [-0.1, 0.1, 77.3], xyzw: [0.1725, -0.4693, -0.8132, 0.298]}}
      - {name: rocket_6, model_from_gripper: {t: [-4.7, -7.4, 29.7], xyzw: [0.3569, -0.8313, -0.1983, 0.3772]}}
      - {name: rocket_7, model_from_gripper: {t: [0.6, -0.1, 76.1], xyzw: [-0.4349, 0.5576, -0.5591, 0.4329]}}
      - {name: rocket_8, model_from_gripper: {t: [0.1, 0.7, 67.5], xyzw: [0.0292, -0.7071, 0.7065, 0.0007]}}
      - {name: rocket_9, model_from_gripper: {t: [0.7, 0.3, 75.8], xyzw: [0.4116, -0.2839, -0.4871, 0.716]}}
      - {name: rocket_10, model_from_gripper: {t: [12.3, 0.4, 23.5], xyzw: [0.2516, -0.1552, 0.0639, 0.9532]}}
      - {name: rocket_11, model_from_gripper: {t: [-1.2, 0.7, 71.0], xyzw: [-0.4299, 0.7518, -0.4347, 0.2471]}}
      - {name: rocket_12, model_from_gripper: {t: [0.5, 0.6, 51.0], xyzw: [0.8946, -0.3639, -0.1141, 0.2329]}}
      - {name: rocket_13, model_from_gripper: {t: [0.6, -0.1, 76.1], xyzw: [0.3056, -0.3957, -0.6833, 0.5321]}}
      - {name: rocket_14, model_from_gripper: {t: [7.3, 0.5, 32.3], xyzw: [-0.0119, -0.2564, 0.0446, 0.9655]}}
      - {name: rocket_15, model_from_gripper: {t: [0.6, -0.1, 76.1], xyzw: [0.5924, -0.7629, -0.2033, 0.1601]}}
      - {name: rocket_16, model_from_gripper: {t: [0.1, -1.1, 76.2], xyzw: [0.8655, 0.031, 0.0101, 0.4999]}}
      - {name: rocket_17, model_from_gripper: {t: [0.2, 0.6, 56.4], xyzw: [0.6926, -0.1426, -0.1237, 0.6962]}}
      - {name: rocket_18, model_from_gripper: {t: [-7.2, -11.2, 20.8], xyzw: [-0.452, 0.7344, -0.4851, 0.1452]}}
      - {name: rocket_19, model_from_gripper: {t: [0.1, 0.1, 77.1], xyzw: [0.1996, 0.8427, 0.4864, 0.1158]}}
      - {name: rocket_20, model_from_gripper: {t: [-6.5, -15.4, 1.1], xyzw: [0.0795, 0.0475, -0.8547, 0.5108]}}
      - {name: rocket_21, model_from_gripper: {t: [0.6, -0.1, 76.1], xyzw: [-0.308, 0.3939, -0.6843, 0.5308]}}
      - {name: rocket_22, model_from_gripper: {t: [0.0, -0.9, 52.6], xyzw: [0.01, 0.707, 0.7068, 0.0213]}}
      - {name: rocket_23, model_from_gripper: {t: [-4.9, 8.9, 29.6], xyzw: [-0.7151, 0.4824, -0.1694, 0.4767]}}
      - {name: rocket_24, model_from_gripper: {t: [-0.2, 0.6, 55.9], xyzw: [-0.1152, 0.6977, -0.6948, 0.1312]}}
      - {name: rocket_25, model_from_gripper: {t: [-0.1, 0.0, 77.4], xyzw: [0.6637, 0.5564, 0.3216, 0.3828]}}
      - {name: rocket_26, model_from_gripper: {t: [-0.1, 0.1, 77.3], xyzw: [0.3327, -0.9068, -0.2431, 0.0887]}}
      - {name: rocket_27, model_from_gripper: {t: [-7.2, -11.2, 20.8], xyzw: [-0.1002, -0.0529, -0.8785, 0.464]}}
      - {name: rocket_28, model_from_gripper: {t: [0.1, 0.0, 76.9], xyzw: [0.5614, -0.43, -0.4295, 0.5617]}}
      - {name: rocket_29, model_from_gripper: {t: [-4.7, -7.4, 29.7], xyzw: [-0.1482, -0.2439, -0.8191, 0.4976]}}
      - {name: rocket_30, model_from_gripper: {t: [0.0, 0.2, 66.0], xyzw: [0.4999, -0.0086, -0.0181, 0.8658]}}
  - mesh: ../data/candlestick.ply
    grasps:
      - {name: candlestick_1, model_from_gripper: {t: [-0.1, 0.0, 53.4], xyzw: [0.5821, -0.4014, -0.4022, 0.5816]}}
      - {name: candlestick_2, model_from_gripper: {t: [0.8, -0.1, 99.1], xyzw: [0.6507, -0.7593, 0.0002, 0.0003]}}
      - {name: candlestick_3, model_from_gripper: {t: [0.2, -0.1, 26.0], xyzw: [0.0, 0.0, 0.4728, 0.8812]}}
      - {name: candlestick_4, model_from_gripper: {t: [-8.5, 0.2, 8.3], xyzw: [0.9502, -0.0223, 0.172, 0.2588]}}
      - {name: candlestick_5, model_from_gripper: {t: [-9.9, -3.1, 11.8], xyzw: [0.2775, -0.2792, -0.9179, 0.0506]}}
      - {name: candlestick_6, model_from_gripper: {t: [0.2, 0.4, 98.4], xyzw: [0.8301, -0.2467, -0.1365, 0.481]}}
      - {name: candlestick_7, model_from_gripper: {t: [0.2, 0.4, 98.4], xyzw: [-0.481, 0.1365, -0.2467, 0.8301]}}
      - {name: candlestick_8, model_from_gripper: {t: [0.1, 0.2, 76.8], xyzw: [0.1189, 0.9585, 0.2552, 0.0449]}}
