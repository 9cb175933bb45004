"""Likelihoods, CLs and limits: arrays in, numbers out."""
