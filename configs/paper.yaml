# The paper's plain method. It is slow: use it to compare, not to pick.
# Mean Shift projects once, after convergence, here as always.
format: 1

model:
  step: 0.025
  pair_reach: 1.0
  fold_symmetry: false

scene:
  drop_planes: false
  remove_ripple: false
  seams: false

voting:
  reference_every: 1
  skip_coplanar: false
  edges: false
  rounds: 1
  resting: false

modes:
  radius: paper               # 1.5 λmin, or √3/2 λr for the rocket; `consistent` caps it at the true T/4
  seed_every: 1

refinement:
  flips: false
  edges: false
  slides: false
  shortlist: density

verification:
  explain_scene: false
  second_look: false
