"""Metrics, cost-benefit and the paper's claims, all computed from run records. Nothing here solves."""

from vvcbench import compat

__getattr__ = compat.moved_from(__name__)
