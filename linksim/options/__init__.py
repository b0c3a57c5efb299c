"""Every option, declared once: its type, unit, default and help.

The public functions take these as keywords, and the command line is derived from them. Nothing here imports a heavy
library, so that `--help` stays instant.
"""
