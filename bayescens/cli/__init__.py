"""The `bayescens` command."""

from bayescens.cli.entry import main
