"""Whole trials with several endpoints, populations and hypotheses, in whole days.

Subjects fall into *cells*, such that every population is made of whole cells. `cells` finds their
shares, `effects` gives each cell the hazards, rates or means that a plan's assumptions imply, and
`null_hypotheses` says which hypotheses are then true. From the `scenario`, `subjects` draws the
subjects with the `dependence` between their endpoints, and `statistics` compares their arms at a
cutoff. When the cutoffs fall, and what is decided at them, is for the design to say.
"""
