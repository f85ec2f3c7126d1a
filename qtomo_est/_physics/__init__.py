"""The physics that the guarantee rests on: effects, targets, scores and the detector.

It turns an experiment into questions for the kernel, and runs no solver.
"""
