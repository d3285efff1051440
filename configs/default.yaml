# The defaults. A file of your own needs only the keys that it changes.
# Lengths are shares of the part's diameter d, unless a comment says otherwise.
format: 1
seed: 0                       # shifts which samples are reference points

model:
  step: 0.05                  # spacing of model and scene samples (Drost's τd); halving it costs about 16 times the voting
  pair_reach: 0.6             # longest point pair
  fold_symmetry: true         # keep one of each set of symmetric reference points
  symmetry_tolerance: 0.009   # RMS misfit up to which a symmetry is accepted

scene:
  drop_planes: true           # leave out planes wider than 2 d
  remove_ripple: true         # undo a stereo matcher's pixel locking, where the frame shows it
  region: null                # [left, top, right, bottom] in pixels
  depth_range: null           # [near, far] in the unit of the poses
  workspace: null             # [x, y, z, x, y, z]: the lowest and highest corner of a box in the world's frame
  seams: true                 # thin gaps and grooves between flush parts are edges, and divide planes

voting:
  reference_every: 8          # every nth sample votes
  skip_coplanar: true         # pairs within one plane say little and cost much
  edges: true                 # depth edges vote too, for parts that have sharp edges
  rounds: 2                   # later rounds search again what is still unexplained
  resting: true               # also propose the part at rest on the floor, where it shows a level face

modes:
  metric: proposed            # or se3, the paper's baseline, which ignores symmetry
  radius: auto                # auto, paper, consistent, or a length; see docs/method.md
  seed_every: 1               # every nth vote starts a Mean Shift

refinement:
  method: own                 # or open3d
  hypotheses: 80              # up to about this many poses are checked, half as many in a later round; grows with the scene
  flips: true                 # also try the flips under which the part nearly fits itself, and spins about its axis
  edges: true                 # draw the outline to the depth edges, also to smeared ones
  slides: true                # slide a slender part along its length until its ends fit
  shortlist: fitted           # which modes are refined: by density and a quick fit, or by `density` alone

verification:
  min_score: 0.5
  max_instances: null         # for each part
  tolerance: 0.008            # allowed depth error, besides the noise measured in the frame; less for a slender part
  explain_scene: true         # false scores by depth agreement alone
  second_look: true           # compare rival poses at full resolution where they differ, and a symmetry's equivalents
  order: score                # or pick: free, well-seen and unambiguous parts first; max_instances then cuts that list
