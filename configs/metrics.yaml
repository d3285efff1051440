# The paper's metric against SE(3). First make a dataset, or name your own with --set datasets=PATH:
#   posepipe simulate data/rocket.ply --out out/rocket
format: 1

datasets: [../out/rocket]
grid:
  modes.metric: [proposed, se3]
  refinement.hypotheses: [10, 100]
seeds: [0, 1, 2]
out: ../out/metrics

# Folding the pair table would hand the symmetry to SE(3) too, and a second round or resting poses would
# hide its duplicates.
model:
  fold_symmetry: false
voting:
  rounds: 1
  resting: false
