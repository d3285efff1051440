# For picking one part at a time: the best poses are as good, and fewer of the hidden ones are found.
format: 1

model:
  step: 0.07

voting:
  reference_every: 10
  rounds: 1
  resting: false              # set it to true for parts that show one level face and nothing else

refinement:
  hypotheses: 8

verification:
  max_instances: 8
