"""A log posterior over free coordinates: all that an engine sees of a model."""

from bayescens.likelihood import Point
from bayescens.target.coordinates import Coordinate
from bayescens.target.target import Target

__all__ = ["Coordinate", "Point", "Target"]
