"""Sweeps: many inline runs on Dask, a table of their results, and the paper's experiments.

    plan       which runs there are, and the fingerprints of what they depend on
    sweep      a sweep from start to end; `report` is what a person sees of it
    dispatch   hands the runs to Dask, and records each as it ends
    cluster    the embedded cluster, or a user's
    pool       the Dask task: gives a run to a runner process, and outlives that one's death
    runner     that process
    metrics    what the paper measures of a shape
    folder     the output folder: its lock, and whether a sweep may continue in it
    table      results.csv
    paper      the shapes of the paper's section 5; `findings` and `plots` evaluate them

docs/sweeps.md is the reference.
"""
