"""The stochastic order: estimates, local statistics and their null."""
