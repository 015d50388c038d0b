"""Life data from users' files and tables."""

from bayescens.io.reading.reader import read
