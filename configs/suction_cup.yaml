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
      - {name: bunny_2, model_from_gripper: {t: [-24.1, -15.9, 14.8], xyzw: [-0.8873, 0.0861, -0.1846, 0.4137]}}
      - {name: bunny_3, model_from_gripper: {t: [40.0, -3.8, 14.8], xyzw: [-0.5916, -0.6337, 0.3874, 0.3138]}}
      - {name: bunny_4, model_from_gripper: {t: [5.7, 15.7, 15.0], xyzw: [0.8984, 0.0599, 0.1295, 0.4154]}}
      - {name: bunny_5, model_from_gripper: {t: [22.2, -25.2, -23.3], xyzw: [-0.1635, -0.1478, 0.0248, 0.9751]}}
      - {name: bunny_6, model_from_gripper: {t: [29.0, 19.0, 3.1], xyzw: [0.3634, -0.621, 0.3507, 0.5994]}}
      - {name: bunny_7, model_from_gripper: {t: [8.3, -34.0, -7.8], xyzw: [-0.4846, -0.5004, -0.4992, 0.5154]}}
      - {name: bunny_8, model_from_gripper: {t: [38.7, 3.2, -11.2], xyzw: [-0.2101, -0.4051, 0.6752, 0.5796]}}
      - {name: bunny_9, model_from_gripper: {t: [-33.2, 0.2, 14.5], xyzw: [0.6435, 0.6484, 0.293, 0.2822]}}
      - {name: bunny_10, model_from_gripper: {t: [9.6, 21.2, 1.4], xyzw: [0.5295, -0.4379, 0.5599, 0.4631]}}
      - {name: bunny_11, model_from_gripper: {t: [32.1, 3.9, 19.6], xyzw: [-0.6426, -0.7063, 0.2951, 0.0331]}}
      - {name: bunny_12, model_from_gripper: {t: [28.0, -16.1, 24.5], xyzw: [-0.6957, -0.6554, 0.1268, 0.2654]}}
      - {name: bunny_13, model_from_gripper: {t: [-33.7, -10.6, 8.3], xyzw: [-0.7808, -0.2019, -0.5725, 0.148]}}
      - {name: bunny_14, model_from_gripper: {t: [42.4, 2.9, -1.4], xyzw: [0.1436, -0.6714, 0.152, 0.711]}}
      - {name: bunny_15, model_from_gripper: {t: [29.3, 15.5, -9.2], xyzw: [0.4314, -0.2032, -0.1004, 0.8732]}}
      - {name: bunny_16, model_from_gripper: {t: [31.0, -5.8, -20.1], xyzw: [-0.0765, -0.2624, 0.703, 0.6566]}}
      - {name: bunny_17, model_from_gripper: {t: [-25.7, -19.6, 6.1], xyzw: [-0.6669, -0.4215, -0.5194, 0.3283]}}
      - {name: bunny_18, model_from_gripper: {t: [-19.8, 10.2, -15.0], xyzw: [0.2668, 0.1559, 0.0438, 0.95]}}
      - {name: bunny_19, model_from_gripper: {t: [-11.1, 11.2, -15.3], xyzw: [0.2268, -0.0242, -0.0056, 0.9736]}}
      - {name: bunny_20, model_from_gripper: {t: [13.9, -8.6, -27.7], xyzw: [-0.0861, -0.1095, 0.7018, 0.6986]}}
      - {name: bunny_21, model_from_gripper: {t: [18.1, 19.7, 12.3], xyzw: [0.8806, -0.005, -0.0093, 0.4737]}}
      - {name: bunny_22, model_from_gripper: {t: [5.8, 20.0, 5.8], xyzw: [0.6447, -0.4585, 0.4985, 0.3545]}}
      - {name: bunny_23, model_from_gripper: {t: [35.6, 9.1, 13.5], xyzw: [-0.5657, -0.686, 0.4242, 0.1714]}}
      - {name: bunny_24, model_from_gripper: {t: [21.6, 21.7, 6.0], xyzw: [0.4783, -0.5894, 0.4103, 0.5055]}}
      - {name: bunny_25, model_from_gripper: {t: [20.7, 20.1, -7.3], xyzw: [0.5277, -0.0836, -0.0523, 0.8437]}}
      - {name: bunny_26, model_from_gripper: {t: [-29.2, -17.0, 3.2], xyzw: [-0.6894, -0.2995, -0.6049, 0.2628]}}
      - {name: bunny_27, model_from_gripper: {t: [-29.3, -11.0, 15.2], xyzw: [0.5509, 0.6945, 0.4433, 0.1328]}}
      - {name: bunny_28, model_from_gripper: {t: [31.9, 16.3, -3.8], xyzw: [0.2565, -0.5414, 0.3429, 0.7236]}}
      - {name: bunny_29, model_from_gripper: {t: [36.8, 12.3, 1.4], xyzw: [0.2403, -0.6724, 0.2356, 0.6592]}}
      - {name: bunny_30, model_from_gripper: {t: [18.7, 21.7, -3.5], xyzw: [0.6128, -0.0053, -0.0041, 0.7902]}}
      - {name: bunny_31, model_from_gripper: {t: [38.4, 8.6, -5.4], xyzw: [0.1376, -0.5877, 0.1818, 0.7763]}}
      - {name: bunny_32, model_from_gripper: {t: [41.6, 3.8, 4.8], xyzw: [0.1505, -0.7447, 0.1288, 0.6373]}}
      - {name: bunny_33, model_from_gripper: {t: [35.7, 9.0, -10.5], xyzw: [-0.1108, -0.4334, 0.6984, 0.5587]}}
      - {name: bunny_34, model_from_gripper: {t: [17.5, 22.1, 4.6], xyzw: [0.7241, 0.0051, 0.0054, 0.6897]}}
      - {name: bunny_35, model_from_gripper: {t: [31.3, 17.2, -1.7], xyzw: [0.2914, -0.6105, 0.3172, 0.6646]}}
      - {name: bunny_36, model_from_gripper: {t: [26.8, 19.8, -2.3], xyzw: [0.3473, -0.5553, 0.4007, 0.6407]}}
      - {name: bunny_37, model_from_gripper: {t: [6.0, 13.4, 16.8], xyzw: [0.9371, 0.0374, 0.1061, 0.3306]}}
      - {name: bunny_38, model_from_gripper: {t: [25.6, 19.5, -5.6], xyzw: [0.5113, -0.1727, -0.1057, 0.8352]}}
      - {name: bunny_39, model_from_gripper: {t: [-15.1, 11.3, -15.5], xyzw: [0.2447, 0.0566, 0.0143, 0.9678]}}
      - {name: bunny_40, model_from_gripper: {t: [10.7, 18.9, 12.6], xyzw: [0.8772, 0.042, 0.078, 0.4718]}}
  - mesh: ../data/rocket.ply
    grasps:
      - {name: rocket_1, model_from_gripper: {t: [19.2, 10.0, 39.5], xyzw: [0.1501, -0.6252, 0.1788, 0.7447]}}
      - {name: rocket_2, model_from_gripper: {t: [2.0, -1.3, 6.0], xyzw: [0.0, 0.0, 0.0, 1.0]}}
      - {name: rocket_3, model_from_gripper: {t: [0.5, 19.3, 83.5], xyzw: [0.7975, -0.0152, -0.0201, 0.6028]}}
      - {name: rocket_4, model_from_gripper: {t: [-16.6, -3.9, 21.0], xyzw: [0.3372, 0.4797, 0.6215, 0.5195]}}
      - {name: rocket_5, model_from_gripper: {t: [-10.4, 14.0, 89.8], xyzw: [0.7324, -0.3494, 0.5274, 0.2516]}}
      - {name: rocket_6, model_from_gripper: {t: [13.2, 15.7, 78.7], xyzw: [0.3371, -0.7067, 0.2678, 0.5614]}}
      - {name: rocket_7, model_from_gripper: {t: [19.9, -10.9, 49.1], xyzw: [-0.1589, -0.6618, -0.171, 0.7124]}}
      - {name: rocket_8, model_from_gripper: {t: [14.5, 16.7, 42.6], xyzw: [0.285, -0.5974, 0.3227, 0.6766]}}
      - {name: rocket_9, model_from_gripper: {t: [-6.8, 20.8, 71.0], xyzw: [0.6192, -0.4256, 0.5438, 0.3737]}}
      - {name: rocket_10, model_from_gripper: {t: [19.6, 9.8, 70.9], xyzw: [0.1754, -0.7306, 0.154, 0.6416]}}
      - {name: rocket_11, model_from_gripper: {t: [9.1, 21.0, 59.2], xyzw: [0.4061, -0.5909, 0.3948, 0.5745]}}
      - {name: rocket_12, model_from_gripper: {t: [-17.5, -2.8, 89.1], xyzw: [0.5423, 0.6036, 0.4537, 0.3683]}}
      - {name: rocket_13, model_from_gripper: {t: [-14.2, 17.5, 65.0], xyzw: [0.663, -0.3162, 0.6125, 0.2921]}}
      - {name: rocket_14, model_from_gripper: {t: [2.0, -17.8, 23.7], xyzw: [-0.5833, -0.0604, 0.0436, 0.8089]}}
      - {name: rocket_15, model_from_gripper: {t: [9.3, 14.9, 22.7], xyzw: [0.2798, -0.5153, 0.3865, 0.7119]}}
      - {name: rocket_16, model_from_gripper: {t: [-15.9, 7.6, 89.2], xyzw: [0.7891, -0.1894, 0.5682, 0.1364]}}
  - mesh: ../data/candlestick.ply
    grasps:
      - {name: candlestick_1, model_from_gripper: {t: [13.8, -3.7, 47.6], xyzw: [-0.4572, -0.315, 0.5394, 0.6331]}}
      - {name: candlestick_2, model_from_gripper: {t: [8.2, -18.9, 11.2], xyzw: [-0.9566, -0.0275, 0.0961, 0.2737]}}
      - {name: candlestick_3, model_from_gripper: {t: [14.5, 2.2, 90.6], xyzw: [-0.2549, -0.3315, 0.6596, 0.6246]}}
      - {name: candlestick_4, model_from_gripper: {t: [0.0, 16.9, 95.4], xyzw: [0.5503, 0.0201, 0.0132, 0.8346]}}
      - {name: candlestick_5, model_from_gripper: {t: [6.5, -13.8, 91.6], xyzw: [-0.2877, -0.4695, -0.4361, 0.7117]}}
      - {name: candlestick_6, model_from_gripper: {t: [-3.2, 13.0, 89.1], xyzw: [0.4083, 0.0901, 0.0405, 0.9075]}}
