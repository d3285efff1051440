# Written by posepipe 0.2.0
seed: 0
model:
  step: 0.05
  pair_reach: 0.6
  fold_symmetry: true
  symmetry_tolerance: 0.009
scene:
  drop_planes: true
  remove_ripple: true
  region: null
  depth_range: null
  seams: true
  workspace: null
voting:
  reference_every: 8
  skip_coplanar: true
  edges: true
  rounds: 2
modes:
  metric: proposed
  radius: auto
  seed_every: 1
refinement:
  method: own
  hypotheses: 80
  flips: true
  edges: true
  slides: true
  shortlist: fitted
verification:
  min_score: 0.5
  max_instances: null
  tolerance: 0.008
  explain_scene: true
  second_look: true
  order: pick
format: 1
parts:
- mesh: ../../../data/rocket.ply
  name: null
  mesh_scale: 1.0
  symmetry: auto
  upright: null
mesh_scale: 1.0
symmetry: auto
frames: ../../../data/sample/depth.png
camera: ../../../data/sample/camera.yaml
camera_key: null
depth_scale: null
mask: null
world_from_camera: 1,0,0,0,0,-1,0,0,0,0,-1,1000,0,0,0,1
depth_kind: null
rectified: null
viewpoint: null
pose_format: null
world_scale: null
topic: null
frame: null
hints: true
color: false
background: null
upright: null
start: null
track: false
views: 1
rotation: xyzw
