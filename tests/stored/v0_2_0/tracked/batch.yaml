format: 1
version: 0.2.0
dataset: DATASET
known_counts: false
color: null
background: null
start: null
track: true
views: null
objects:
  rocket:
    mesh: sha256:83c7625fe1d804b4
    mesh_scale: 1.0
    symmetry: auto
    axis: null
    upright: null
input:
  camera: sha256:03561009977151c9
  camera_key: None
  depth_scale: None
  mask: None
  world_from_camera: None
  depth_kind: None
  rectified: None
  viewpoint: None
  pose_format: None
  world_scale: None
  topic: None
  frame: None
settings:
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
    order: score
