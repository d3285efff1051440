# posepipe run configs/suction_cup.yaml
# Written by scripts/make_grippers.py.
format: 1

frames: ../data/sample/depth.png
camera: ../data/sample/camera.yaml
out: ../out/suction_cup
verification: {order: pick}

gripper:
  mesh: ../data/grippers/suction_cup.ply
  approach: 100
  max_tilt: 45

parts:
  - mesh: ../data/bunny.ply
    grasps:
      - {name: bunny_1, model_from_gripper: {t: [7.1, 14.1, -14.2], xyzw: [0.3754, 0.0417, 0.0169, 0.9258]}}
      - {name: bunny_2, model_from_gripper: {t: [43.3, -32.3, 5.4], xyzw: [-0.418, -0.6534, -0.3401, 0.5316]}}
      - {name: bunny_3, model_from_gripper: {t: [-33.2, 0.2, 14.5], xyzw: [0.6435, 0.6484, 0.293, 0.2822]}}
      - {name: bunny_4, model_from_gripper: {t: [32.1, 3.9, 19.6], xyzw: [-0.6426, -0.7063, 0.2951, 0.0331]}}
      - {name: bunny_5, model_from_gripper: {t: [-28.5, 36.4, 11.1], xyzw: [0.8038, 0.0405, 0.0551, 0.591]}}
      - {name: bunny_6, model_from_gripper: {t: [22.2, -25.2, -23.3], xyzw: [-0.1635, -0.1478, 0.0248, 0.9751]}}
      - {name: bunny_7, model_from_gripper: {t: [38.4, 8.6, -5.4], xyzw: [0.1376, -0.5877, 0.1818, 0.7763]}}
      - {name: bunny_8, model_from_gripper: {t: [-25.7, -19.6, 6.1], xyzw: [-0.6669, -0.4215, -0.5194, 0.3283]}}
      - {name: bunny_9, model_from_gripper: {t: [21.6, 21.7, 6.0], xyzw: [0.4783, -0.5894, 0.4103, 0.5055]}}
      - {name: bunny_10, model_from_gripper: {t: [6.0, 13.4, 16.8], xyzw: [0.9371, 0.0374, 0.1061, 0.3306]}}
      - {name: bunny_11, model_from_gripper: {t: [5.8, -34.1, -7.8], xyzw: [-0.6947, -0.0004, 0.0004, 0.7193]}}
      - {name: bunny_12, model_from_gripper: {t: [43.1, -4.4, 8.4], xyzw: [-0.5538, -0.6048, 0.4397, 0.3663]}}
      - {name: bunny_13, model_from_gripper: {t: [31.0, -5.8, -20.1], xyzw: [-0.0765, -0.2624, 0.703, 0.6566]}}
      - {name: bunny_14, model_from_gripper: {t: [28.0, -16.1, 24.5], xyzw: [-0.6957, -0.6554, 0.1268, 0.2654]}}
      - {name: bunny_15, model_from_gripper: {t: [25.7, 19.2, -6.1], xyzw: [0.5113, -0.1727, -0.1057, 0.8352]}}
      - {name: bunny_16, model_from_gripper: {t: [-33.7, -10.6, 8.3], xyzw: [-0.7808, -0.2019, -0.5725, 0.148]}}
      - {name: bunny_17, model_from_gripper: {t: [5.8, 20.0, 5.8], xyzw: [0.6447, -0.4585, 0.4985, 0.3545]}}
      - {name: bunny_18, model_from_gripper: {t: [-19.8, 10.2, -15.0], xyzw: [0.2668, 0.1559, 0.0438, 0.95]}}
      - {name: bunny_19, model_from_gripper: {t: [32.3, 16.8, 2.6], xyzw: [0.3158, -0.6386, 0.311, 0.629]}}
      - {name: bunny_20, model_from_gripper: {t: [17.1, 21.9, -2.7], xyzw: [0.635, 0.0436, 0.036, 0.7704]}}
      - {name: bunny_21, model_from_gripper: {t: [44.0, -6.0, -1.5], xyzw: [-0.4296, -0.4546, 0.5617, 0.5416]}}
      - {name: bunny_22, model_from_gripper: {t: [39.7, 7.3, 6.8], xyzw: [0.2, -0.733, 0.1711, 0.6272]}}
      - {name: bunny_23, model_from_gripper: {t: [18.1, 19.7, 12.3], xyzw: [0.8806, -0.005, -0.0093, 0.4737]}}
      - {name: bunny_24, model_from_gripper: {t: [13.9, -8.6, -27.7], xyzw: [-0.0861, -0.1095, 0.7018, 0.6986]}}
      - {name: bunny_25, model_from_gripper: {t: [-25.5, -14.4, 15.7], xyzw: [-0.8873, 0.0861, -0.1846, 0.4137]}}
      - {name: bunny_26, model_from_gripper: {t: [35.7, 9.0, -10.5], xyzw: [-0.1108, -0.4334, 0.6984, 0.5587]}}
      - {name: bunny_27, model_from_gripper: {t: [-11.1, 11.2, -15.3], xyzw: [0.2268, -0.0242, -0.0056, 0.9736]}}
      - {name: bunny_28, model_from_gripper: {t: [37.8, 1.9, 15.8], xyzw: [-0.5529, -0.6794, 0.4408, 0.1962]}}
      - {name: bunny_29, model_from_gripper: {t: [-25.8, 37.2, 6.5], xyzw: [0.6867, -0.0057, -0.0054, 0.7269]}}
      - {name: bunny_30, model_from_gripper: {t: [-29.3, -11.0, 15.2], xyzw: [0.5509, 0.6945, 0.4433, 0.1328]}}
  - mesh: ../data/rocket.ply
    grasps:
      - {name: rocket_1, model_from_gripper: {t: [19.2, 10.0, 39.5], xyzw: [0.1501, -0.6252, 0.1788, 0.7447]}}
      - {name: rocket_2, model_from_gripper: {t: [10.6, -7.1, 102.0], xyzw: [-0.2376, -0.8022, -0.1556, 0.5252]}}
      - {name: rocket_3, model_from_gripper: {t: [2.0, -1.3, 6.0], xyzw: [0.0, 0.0, 0.0, 1.0]}}
      - {name: rocket_4, model_from_gripper: {t: [15.3, -10.3, 25.4], xyzw: [-0.1719, -0.5802, -0.2261, 0.7633]}}
      - {name: rocket_5, model_from_gripper: {t: [14.1, 7.1, 94.6], xyzw: [0.1925, -0.8017, 0.1321, 0.5503]}}
      - {name: rocket_6, model_from_gripper: {t: [13.2, -18.3, 64.8], xyzw: [-0.3505, -0.6455, -0.3238, 0.5964]}}
      - {name: rocket_7, model_from_gripper: {t: [-13.5, -18.0, 65.7], xyzw: [-0.663, -0.3162, -0.6125, 0.2921]}}
      - {name: rocket_8, model_from_gripper: {t: [11.3, 16.2, 29.9], xyzw: [0.2978, -0.5484, 0.3728, 0.6867]}}
      - {name: rocket_9, model_from_gripper: {t: [-7.1, 12.4, 98.4], xyzw: [0.703, -0.4308, 0.4825, 0.2957]}}
      - {name: rocket_10, model_from_gripper: {t: [8.4, 14.0, 93.2], xyzw: [0.3872, -0.7131, 0.2788, 0.5136]}}
  - mesh: ../data/candlestick.ply
    grasps:
      - {name: candlestick_1, model_from_gripper: {t: [13.8, -3.7, 47.6], xyzw: [-0.4572, -0.315, 0.5394, 0.6331]}}
      - {name: candlestick_2, model_from_gripper: {t: [-1.9, -1.5, 104.0], xyzw: [1.0, 0.0, 0.0, 0.0]}}
      - {name: candlestick_3, model_from_gripper: {t: [-22.6, 8.8, 8.9], xyzw: [0.7021, 0.6831, 0.0844, 0.1828]}}
      - {name: candlestick_4, model_from_gripper: {t: [-0.3, -0.2, 0.0], xyzw: [0.0, 0.0, 0.0, 1.0]}}
