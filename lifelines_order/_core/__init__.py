"""The numerical methods: arrays in, arrays out, with no pandas, lifelines or Matplotlib.

Tables are indexed ``[group, time]``. At the pooled event time j, group i has ``at_risk[i, j]``
subjects at risk and ``events[i, j]`` events. These are n_ij and d_ij in docs/methods.md, and
s_ij = n_ij - d_ij counts the survivors. A *greater* group lives longer.

Each module names its source. An equation number is that source's; docs/methods.md has the full
references, and says which methods are ours.
"""
