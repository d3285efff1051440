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
      - {name: bunny_2, model_from_gripper: {t: [41.0, -25.1, 2.2], xyzw: [-0.5429, -0.3912, -0.6747, 0.3114]}}
      - {name: bunny_3, model_from_gripper: {t: [-27.4, 39.8, -28.1], xyzw: [-0.2923, 0.3861, -0.4952, 0.7213]}}
      - {name: bunny_4, model_from_gripper: {t: [-30.8, 17.6, 16.1], xyzw: [-0.9023, -0.2911, -0.121, 0.2942]}}
      - {name: bunny_5, model_from_gripper: {t: [-13.0, 48.3, -24.8], xyzw: [-0.4702, 0.2332, 0.8437, 0.1131]}}
      - {name: bunny_6, model_from_gripper: {t: [-7.9, 48.1, -29.9], xyzw: [-0.038, 0.9378, -0.2706, 0.2143]}}
      - {name: bunny_7, model_from_gripper: {t: [-4.5, -32.4, -2.3], xyzw: [-0.2215, -0.7378, -0.1358, 0.6231]}}
      - {name: bunny_8, model_from_gripper: {t: [-10.8, -34.6, -0.6], xyzw: [0.1925, 0.5716, -0.1747, 0.7783]}}
      - {name: bunny_9, model_from_gripper: {t: [7.5, -16.4, -17.6], xyzw: [-0.067, 0.0814, 0.7677, 0.632]}}
      - {name: bunny_10, model_from_gripper: {t: [30.7, -24.5, 0.5], xyzw: [-0.9334, -0.3437, -0.0964, 0.0355]}}
      - {name: bunny_11, model_from_gripper: {t: [-8.2, 45.9, -27.8], xyzw: [0.1036, 0.2411, -0.9553, 0.1359]}}
      - {name: bunny_12, model_from_gripper: {t: [-20.3, -3.0, 3.2], xyzw: [-0.0726, 0.7252, 0.311, 0.61]}}
      - {name: bunny_13, model_from_gripper: {t: [-30.8, 17.6, 16.1], xyzw: [0.7059, 0.0408, 0.3126, 0.6343]}}
      - {name: bunny_14, model_from_gripper: {t: [22.8, -0.6, 1.6], xyzw: [0.1129, -0.4808, -0.1988, 0.8465]}}
      - {name: bunny_15, model_from_gripper: {t: [-27.0, 38.6, -23.8], xyzw: [-0.2965, -0.6419, 0.5402, 0.4563]}}
      - {name: bunny_16, model_from_gripper: {t: [-15.3, -0.8, -1.0], xyzw: [0.4704, -0.8642, 0.0854, 0.1569]}}
      - {name: bunny_17, model_from_gripper: {t: [-10.8, -34.6, -0.6], xyzw: [-0.5778, 0.4371, 0.4077, 0.5558]}}
      - {name: bunny_18, model_from_gripper: {t: [-13.0, 48.3, -24.8], xyzw: [0.333, 0.614, -0.6238, 0.3506]}}
      - {name: bunny_19, model_from_gripper: {t: [-27.4, 39.8, -28.1], xyzw: [-0.6138, 0.582, -0.2359, 0.4785]}}
      - {name: bunny_20, model_from_gripper: {t: [41.0, -25.1, 2.2], xyzw: [0.1603, -0.753, 0.2032, 0.605]}}
      - {name: bunny_21, model_from_gripper: {t: [41.0, -25.1, 2.2], xyzw: [0.4413, -0.5505, 0.5525, 0.4438]}}
      - {name: bunny_22, model_from_gripper: {t: [41.0, -25.1, 2.2], xyzw: [-0.3145, -0.6761, -0.3887, 0.5411]}}
      - {name: bunny_23, model_from_gripper: {t: [-26.2, 38.6, -20.0], xyzw: [-0.48, 0.1532, -0.0913, 0.8589]}}
      - {name: bunny_24, model_from_gripper: {t: [21.3, -17.4, -12.1], xyzw: [-0.4932, 0.1948, -0.6755, 0.5123]}}
      - {name: bunny_25, model_from_gripper: {t: [-27.9, 32.2, 7.5], xyzw: [0.2044, -0.0212, -0.9734, 0.1009]}}
      - {name: bunny_26, model_from_gripper: {t: [-30.8, 17.6, 16.1], xyzw: [0.9285, 0.1916, 0.2503, 0.1963]}}
      - {name: bunny_27, model_from_gripper: {t: [7.1, 5.9, 1.4], xyzw: [0.0675, -0.823, -0.0461, 0.5621]}}
      - {name: bunny_28, model_from_gripper: {t: [-27.5, 21.3, 4.1], xyzw: [0.3813, -0.2243, 0.3567, 0.8228]}}
      - {name: bunny_29, model_from_gripper: {t: [-16.7, 2.1, 2.9], xyzw: [-0.3992, 0.1461, -0.8416, 0.3332]}}
      - {name: bunny_30, model_from_gripper: {t: [6.9, -30.6, 1.2], xyzw: [0.039, 0.7968, 0.0295, 0.6023]}}
  - mesh: ../data/rocket.ply
    grasps:
      - {name: rocket_1, model_from_gripper: {t: [0.0, 0.1, 43.1], xyzw: [0.1371, 0.6937, 0.6934, 0.1385]}}
      - {name: rocket_2, model_from_gripper: {t: [-0.1, 0.0, 77.4], xyzw: [-0.7662, -0.6426, -0.0003, 0.0003]}}
      - {name: rocket_3, model_from_gripper: {t: [-0.3, 0.5, 45.9], xyzw: [-0.0001, 0.0005, 0.2207, 0.9753]}}
      - {name: rocket_4, model_from_gripper: {t: [-0.1, 0.1, 77.3], xyzw: [0.1725, -0.4693, -0.8132, 0.298]}}
      - {name: rocket_5, model_from_gripper: {t: [-0.2, -0.6, 51.2], xyzw: [0.852, -0.1551, -0.0901, 0.4918]}}
      - {name: rocket_6, model_from_gripper: {t: [0.7, 0.3, 75.8], xyzw: [0.7145, -0.4894, -0.2799, 0.4143]}}
      - {name: rocket_7, model_from_gripper: {t: [0.1, 0.0, 76.9], xyzw: [0.3968, -0.3042, -0.5261, 0.6879]}}
      - {name: rocket_8, model_from_gripper: {t: [0.2, 0.1, 45.3], xyzw: [0.2267, 0.9388, 0.247, 0.0793]}}
      - {name: rocket_9, model_from_gripper: {t: [-1.6, 4.0, 38.6], xyzw: [0.315, 0.1126, 0.8496, 0.4078]}}
      - {name: rocket_10, model_from_gripper: {t: [0.0, 0.1, 64.6], xyzw: [0.7067, 0.0228, 0.0234, 0.7067]}}
  - mesh: ../data/candlestick.ply
    grasps:
      - {name: candlestick_1, model_from_gripper: {t: [-0.1, 0.0, 53.4], xyzw: [0.5821, -0.4014, -0.4022, 0.5816]}}
      - {name: candlestick_2, model_from_gripper: {t: [-0.1, 0.1, 118.7], xyzw: [0.941, 0.3383, -0.0013, 0.0005]}}
      - {name: candlestick_3, model_from_gripper: {t: [0.0, 0.0, 118.7], xyzw: [0.1545, -0.2076, -0.7687, 0.585]}}
      - {name: candlestick_4, model_from_gripper: {t: [0.2, -0.1, 26.0], xyzw: [-0.8512, -0.4567, 0.1223, 0.2281]}}
