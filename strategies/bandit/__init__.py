"""The machinery of Soemers et al.: a regression tree whose leaves are the arms of a bandit."""
