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
      - {name: bunny_41, model_from_gripper: {t: [5.5, 20.1, 4.1], xyzw: [0.5913, -0.4453, 0.5371, 0.4045]}}
      - {name: bunny_42, model_from_gripper: {t: [39.2, 8.7, -3.2], xyzw: [0.1788, -0.6393, 0.2015, 0.7202]}}
      - {name: bunny_43, model_from_gripper: {t: [40.2, 7.3, 3.8], xyzw: [0.2022, -0.7016, 0.1892, 0.6566]}}
      - {name: bunny_44, model_from_gripper: {t: [17.1, 21.9, -2.7], xyzw: [0.635, 0.0436, 0.036, 0.7704]}}
      - {name: bunny_45, model_from_gripper: {t: [7.0, -34.2, 7.3], xyzw: [-0.5033, -0.4941, -0.5059, 0.4966]}}
      - {name: bunny_46, model_from_gripper: {t: [25.4, 20.7, 4.7], xyzw: [0.4001, -0.5971, 0.387, 0.5776]}}
      - {name: bunny_47, model_from_gripper: {t: [24.9, 16.9, -10.8], xyzw: [0.4475, -0.1563, -0.0798, 0.8769]}}
      - {name: bunny_48, model_from_gripper: {t: [16.3, -11.0, -27.1], xyzw: [-0.0835, -0.055, 0.7022, 0.705]}}
      - {name: bunny_49, model_from_gripper: {t: [32.3, 16.8, 2.6], xyzw: [0.3158, -0.6386, 0.311, 0.629]}}
      - {name: bunny_50, model_from_gripper: {t: [41.1, 5.6, 1.6], xyzw: [0.1441, -0.7115, 0.1366, 0.674]}}
      - {name: bunny_51, model_from_gripper: {t: [39.7, 7.3, 6.8], xyzw: [0.2, -0.733, 0.1711, 0.6272]}}
      - {name: bunny_52, model_from_gripper: {t: [37.8, 1.9, 15.8], xyzw: [-0.5529, -0.6794, 0.4408, 0.1962]}}
      - {name: bunny_53, model_from_gripper: {t: [15.8, 18.8, 13.6], xyzw: [0.8966, 0.006, 0.0122, 0.4426]}}
      - {name: bunny_54, model_from_gripper: {t: [20.7, 21.7, -2.8], xyzw: [0.6279, -0.0325, -0.0263, 0.7772]}}
      - {name: bunny_55, model_from_gripper: {t: [23.4, 19.3, -7.4], xyzw: [0.5035, -0.1066, -0.0628, 0.8551]}}
      - {name: bunny_56, model_from_gripper: {t: [30.2, 17.8, -2.8], xyzw: [0.3365, -0.5737, 0.3778, 0.6441]}}
      - {name: bunny_57, model_from_gripper: {t: [5.9, -34.2, -2.3], xyzw: [-0.4936, -0.5012, -0.4987, 0.5064]}}
      - {name: bunny_58, model_from_gripper: {t: [36.8, 12.3, -0.9], xyzw: [0.2223, -0.6736, 0.2209, 0.6693]}}
      - {name: bunny_59, model_from_gripper: {t: [4.4, -34.1, -5.7], xyzw: [-0.6947, -0.0004, 0.0004, 0.7193]}}
      - {name: bunny_60, model_from_gripper: {t: [27.1, 19.8, -1.0], xyzw: [0.3365, -0.5737, 0.3778, 0.6441]}}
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
      - {name: rocket_17, model_from_gripper: {t: [-21.1, 9.1, 57.0], xyzw: [0.705, -0.1307, 0.6854, 0.127]}}
      - {name: rocket_18, model_from_gripper: {t: [17.7, -2.2, 88.7], xyzw: [-0.6036, -0.5423, 0.3683, 0.4537]}}
      - {name: rocket_19, model_from_gripper: {t: [6.1, 21.0, 41.0], xyzw: [0.4029, -0.5251, 0.4563, 0.5947]}}
      - {name: rocket_20, model_from_gripper: {t: [17.5, -14.0, 66.7], xyzw: [-0.2452, -0.6924, -0.2265, 0.6397]}}
      - {name: rocket_21, model_from_gripper: {t: [-18.1, -13.4, 66.1], xyzw: [-0.6924, -0.2452, -0.6397, 0.2265]}}
      - {name: rocket_22, model_from_gripper: {t: [-22.8, 0.4, 61.9], xyzw: [0.5317, 0.5067, 0.4661, 0.4932]}}
      - {name: rocket_23, model_from_gripper: {t: [9.0, 19.8, 40.2], xyzw: [0.336, -0.5483, 0.4002, 0.653]}}
      - {name: rocket_24, model_from_gripper: {t: [1.9, 18.9, 27.4], xyzw: [0.6048, -0.0201, -0.0153, 0.796]}}
      - {name: rocket_25, model_from_gripper: {t: [-14.8, 11.6, 85.4], xyzw: [0.7519, -0.2663, 0.5685, 0.2013]}}
      - {name: rocket_26, model_from_gripper: {t: [-2.5, 18.2, 86.7], xyzw: [0.7964, 0.0454, 0.0603, 0.6001]}}
      - {name: rocket_27, model_from_gripper: {t: [-20.1, 6.7, 75.1], xyzw: [0.7547, -0.1399, 0.6302, 0.1168]}}
      - {name: rocket_28, model_from_gripper: {t: [17.5, 13.1, 40.8], xyzw: [0.2209, -0.6239, 0.2502, 0.7066]}}
      - {name: rocket_29, model_from_gripper: {t: [20.3, 10.7, 55.4], xyzw: [0.1632, -0.6797, 0.1669, 0.6953]}}
      - {name: rocket_30, model_from_gripper: {t: [-21.2, -4.2, 72.7], xyzw: [0.5067, 0.5766, 0.4932, 0.4093]}}
  - mesh: ../data/candlestick.ply
    grasps:
      - {name: candlestick_1, model_from_gripper: {t: [13.8, -3.7, 47.6], xyzw: [-0.4572, -0.315, 0.5394, 0.6331]}}
      - {name: candlestick_2, model_from_gripper: {t: [8.2, -18.9, 11.2], xyzw: [-0.9566, -0.0275, 0.0961, 0.2737]}}
      - {name: candlestick_3, model_from_gripper: {t: [14.5, 2.2, 90.6], xyzw: [-0.2549, -0.3315, 0.6596, 0.6246]}}
      - {name: candlestick_4, model_from_gripper: {t: [0.0, 16.9, 95.4], xyzw: [0.5503, 0.0201, 0.0132, 0.8346]}}
      - {name: candlestick_5, model_from_gripper: {t: [6.5, -13.8, 91.6], xyzw: [-0.2877, -0.4695, -0.4361, 0.7117]}}
      - {name: candlestick_6, model_from_gripper: {t: [-3.2, 13.0, 89.1], xyzw: [0.4083, 0.0901, 0.0405, 0.9075]}}
      - {name: candlestick_7, model_from_gripper: {t: [-4.5, -18.0, 12.6], xyzw: [-0.9568, 0.0203, -0.0691, 0.2817]}}
      - {name: candlestick_8, model_from_gripper: {t: [16.0, -6.1, 96.0], xyzw: [-0.4759, -0.2771, 0.523, 0.6506]}}
