"""Thin commands over the public API. They import nothing heavy until they run."""

from linksim.cli.app import main

__all__ = ["main"]
