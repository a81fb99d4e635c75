"""Fits the weights of the confidence model: python -m benchmarks.confidence"""
