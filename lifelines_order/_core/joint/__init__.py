"""The multivariate stochastic order."""
