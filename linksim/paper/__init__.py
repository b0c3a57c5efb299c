"""The paper that linksim reproduces: its curves, its figures and its report."""
