format: 1
version: 0.1.0
dataset: DATASET
known_counts: false
objects:
  rocket:
    mesh: sha256:83c7625fe1d804b4
    mesh_scale: 1.0
    symmetry: auto
    axis: null
input:
  camera: sha256:03561009977151c9
  camera_key: None
  depth_scale: None
  mask: None
  world_from_camera: None
settings:
  seed: 2
  model:
    step: 0.07
    pair_reach: 0.6
    fold_symmetry: true
    symmetry_tolerance: 0.009
  scene:
    drop_planes: true
    remove_ripple: true
    region: null
    depth_range: null
  voting:
    reference_every: 10
    skip_coplanar: true
    edges: true
    rounds: 1
  modes:
    metric: proposed
    radius: auto
    seed_every: 1
  refinement:
    method: own
    hypotheses: 20
    flips: true
    edges: true
  verification:
    min_score: 0.5
    max_instances: 8
    tolerance: 0.008
    explain_scene: true
