"""The numerical methods: arrays in, arrays out, with no pandas, lifelines or Matplotlib.

Tables are indexed ``[group, time]``. At the pooled event time j, group i has ``at_risk[i, j]``
subjects at risk and ``events[i, j]`` events.
"""
