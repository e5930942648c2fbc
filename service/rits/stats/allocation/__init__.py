"""Who gets which arm: the models, the propensities that they give, blocks, and the draw."""
