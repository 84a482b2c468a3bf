"""The solver that exploits the structure: periods are coupled only through device positions."""

from vvcbench import compat

__getattr__ = compat.moved_from(__name__)
